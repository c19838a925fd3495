"""The report in every form: HTML, figures, CSV tables and JUnit XML."""
