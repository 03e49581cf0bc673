#!/bin/sh
# Sets up the R side: R and compiled packages from the system, then the rest with setup.R.
#
#   sh setup.sh [GWmodel] [gwrr] [rpy2] [--python=PATH] [--library=DIR] [--repos=URL] [--dry-run]
#
# setup.R explains the arguments. Run this as yourself: it uses sudo for the system's packages only.
set -eu

dry_run=false
for argument in "$@"; do
  case $argument in
    --dry-run) dry_run=true ;;
    GWmodel | gwrr | rpy2 | --python=?* | --library=?* | --repos=?*) ;;
    *)
      echo "Unknown argument: $argument" >&2
      sed -n 's/^#   sh /Usage: sh /p' "$0" >&2
      exit 2
      ;;
  esac
done

have() { command -v "$1" > /dev/null 2>&1; }

run() {
  echo "+ $*"
  $dry_run || "$@"
}

as_root() {
  if [ "$(id -u)" = 0 ]; then
    run "$@"
  elif have sudo; then
    run sudo "$@"
  else
    echo "Ask an administrator to run this, then start again: $*" >&2
    exit 1
  fi
}

with_apt() {
  # What GWmodel and gwrr depend on, ready built, and what compiles them and rpy2.
  absent=""
  for package in r-base-dev r-recommended libffi-dev libtirpc-dev python3-dev \
    r-cran-sf r-cran-sp r-cran-spacetime r-cran-spdep r-cran-spatialreg r-cran-fnn \
    r-cran-robustbase r-cran-rcpp r-cran-rcpparmadillo r-cran-rcppeigen r-cran-fields; do
    if ! dpkg-query -W -f '${Status}' "$package" 2> /dev/null | grep -q 'ok installed'; then
      absent="$absent $package"
    fi
  done
  [ -n "$absent" ] || return 0
  as_root apt-get update
  # $absent is a list of words, so it stands unquoted.
  as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y --no-install-recommends $absent
}

if have apt-get; then
  with_apt
elif have dnf; then
  as_root dnf install -y R-devel python3-devel libffi-devel libtirpc-devel cmake gdal-devel \
    geos-devel proj-devel sqlite-devel udunits2-devel openssl-devel
elif ! have Rscript && have brew; then
  run brew install --cask r-app # CRAN's own build, for which CRAN has binary packages
fi

setup="$(dirname -- "$0")/setup.R"
if have Rscript; then
  exec Rscript "$setup" "$@"
elif $dry_run; then
  echo "+ Rscript $setup $*"
else
  echo "Install R from https://cran.r-project.org, put it on the PATH, and start again." >&2
  exit 1
fi
