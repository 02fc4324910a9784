from elasdsl.analysis.evaluation.pair import Pair as Pair  # handover
