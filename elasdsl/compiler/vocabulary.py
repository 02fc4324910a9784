from elasdsl.compiler.layout import Vocabulary as Vocabulary  # handover
