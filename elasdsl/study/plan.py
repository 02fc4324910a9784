from elasdsl.study.request import TABLES as TABLES  # handover
