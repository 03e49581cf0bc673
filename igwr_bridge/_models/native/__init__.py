"""BGWR, the revised forward selection and GWL, without R."""
