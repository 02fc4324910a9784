from elasdsl.measures.results import Arm as Arm  # handover
