from elasdsl.simulation.settings import Settings as Settings  # handover
from elasdsl.simulation.settings import moment as moment  # handover
from elasdsl.study.request import MAX_FILE_BYTES as MAX_FILE_BYTES  # handover
