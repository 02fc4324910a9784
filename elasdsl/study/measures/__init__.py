"""One run's tables → named figures. `quantities` says what is measured, and `rows` among whom."""

from elasdsl.study.measures.digest import RunMeasures, Slicing, measure_run

__all__ = ["RunMeasures", "Slicing", "measure_run"]
