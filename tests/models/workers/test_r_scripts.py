"""The files in r_benchmarks, from R alone. Nothing here installs anything."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

import needs
import pytest
from peers import fit, problem_of, rss
from samples import surface_data

from igwr_bridge._models.workers import remedies
from igwr_bridge._models.workers.locate import r_benchmarks

pytestmark = needs.rscript
ROOT = Path(__file__).parents[3]


def run(*command, **options):
    return subprocess.run(command, capture_output=True, text=True, **options)


def in_r(code, folder):
    (folder / "script.R").write_text(code)
    done = run("Rscript", "script.R", cwd=folder)
    assert done.returncode == 0, done.stderr
    return done.stdout.split()


def sourced(*names):
    return "".join(f'source("{(r_benchmarks() / name).as_posix()}")\n' for name in names)


@needs.gwmodel
@needs.gwrr
def test_the_manuals_example_gives_pythons_figures(tmp_path):
    page = (ROOT / "docs" / "guides" / "engines.md").read_text(encoding="utf-8")
    (example,) = re.findall(r"```r\n(.*?)```", page, re.S)
    data = surface_data(30, 3)
    data.to_csv(tmp_path / "data.csv")
    shutil.copytree(r_benchmarks(), tmp_path / "r_benchmarks")
    show = "cat(format(c(basic$rss, last$rss, lasso$rss), digits = 15), last$selected)"
    *sums, first, second = in_r(f"{example}\n{show}", tmp_path)[-5:]
    problem = problem_of(data)
    expected = [fit(model, problem, p=2) for model in ("BGWR", "FS", "GWL")]
    assert list(map(float, sums)) == pytest.approx([rss(problem, e) for e in expected], rel=1e-6)
    assert (first, second) == expected[1].selected


def test_bad_input_is_refused_before_any_package_is_needed(tmp_path):
    code = """
    refused <- function(call, text) stopifnot(grepl(text, tryCatch(call, error = conditionMessage)))
    x <- cbind(a = c(1, 4, 2, 8), b = c(3, 1, 1, 5))
    refused(bgwr(c(1, NA, 3, 4), x, diag(4)), "missing or infinite")
    refused(bgwr(1:3, x, diag(3)), "a row for each y")
    refused(bgwr(1:4, x, diag(3)), "`distances` must")
    refused(gwl(1:4, x, x[1:3, ]), "`coords` must")
    refused(forward_selection(1:4, x, diag(4), start = "c"), "`start`")
    refused(checked_coefficients(cbind(1, NaN, 1), x), "not finite at 1 places")
    cat(independent(x), independent(cbind(x, 2 * x[, 1] + 1)))
    """
    files = sourced("shared.R", "bgwr.R", "forward_selection.R", "gwl.R")
    assert in_r(files + code, tmp_path) == ["TRUE", "FALSE"]


def test_the_set_up_and_the_doctor_choose_the_same_rpy2(tmp_path):
    code = 'cat(rpy2_requirement("4.2.2"), rpy2_requirement("4.4.3"), rpy2_requirement("4.10.0"))'
    chosen = [remedies.rpy2_requirement(v) for v in ((4, 2, 2), (4, 4, 3), (4, 10, 0))]
    assert in_r(sourced("setup.R") + code, tmp_path) == chosen
    assert chosen == ["rpy2==3.5.17", "rpy2==3.5.17", "rpy2>=3.6"]


def test_a_failed_installation_is_an_error(tmp_path):
    (tmp_path / "mirror" / "src" / "contrib").mkdir(parents=True)
    (tmp_path / "mirror" / "src" / "contrib" / "PACKAGES").touch()
    code = f"""
    package_loads <- function(package) FALSE
    main(c("GWmodel", "gwrr", "--library=library", "--repos={(tmp_path / "mirror").as_uri()}"))
    """
    (tmp_path / "script.R").write_text(sourced("setup.R") + code)
    done = run("Rscript", "script.R", cwd=tmp_path)
    assert done.returncode == 1
    assert "Could not set up GWmodel, gwrr" in done.stderr
    assert "is ready" not in done.stderr


@needs.r
@pytest.mark.skipif(sys.platform == "win32", reason="needs a POSIX shell")
def test_a_dry_run_names_only_what_is_missing(tmp_path):
    script, library = r_benchmarks() / "setup.sh", tmp_path / "new library"
    done = run(
        "sh",
        script,
        "gwrr",
        "rpy2",
        f"--python={sys.executable}",
        f"--library={library}",
        "--dry-run",
    )
    assert done.returncode == 0, done.stderr
    assert "rpy2 is ready" in done.stderr
    assert ("gwrr is ready" if needs.has_r_package("gwrr") else f"into {library}") in done.stderr
    assert not library.exists()
    refused = run("sh", script, "--dryrun")
    assert (refused.returncode, refused.stdout) == (2, "")


@needs.r_package("lintr")
def test_the_r_files_pass_lintr(tmp_path):
    workers = Path(remedies.__file__).parent
    code = f"""
    linters <- lintr::linters_with_defaults(
      line_length_linter = lintr::line_length_linter(100),
      object_usage_linter = NULL, cyclocomp_linter = NULL
    )
    folders <- c("{r_benchmarks().as_posix()}", "{workers.as_posix()}")
    files <- list.files(folders, "[.]R$", full.names = TRUE)
    for (file in files) for (found in lintr::lint(file, linters)) print(found)
    cat(length(files))
    """
    assert in_r(code, tmp_path) == ["8"]
