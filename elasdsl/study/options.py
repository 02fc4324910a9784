from elasdsl.study.watcher import COMPILING as COMPILING  # handover
