from elasdsl.models.load import staged_rescue_figures as figures  # noqa: F401  # handover
