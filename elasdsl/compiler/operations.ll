; The operations of language/operations.py, as LLVM code. NaN is a missing value; yes is 1 and no is 0.
; None of these may fail on any input, because a routine can run one whose result it does not need.

; These come from the C library. With `nobuiltin`, LLVM never swaps one for a function that some systems lack.
declare double @log(double) nobuiltin nounwind memory(none)
declare double @exp(double) nobuiltin nounwind memory(none)
declare double @pow(double, double) nobuiltin nounwind memory(none)

define private double @missing_if(i1 %missing, double %value) alwaysinline {
  %result = select i1 %missing, double 0x7FF8000000000000, double %value
  ret double %result
}

; Return yes or no, or a missing value if either operand is missing.
define private double @flag_if_known(i1 %holds, double %a, double %b) alwaysinline {
  %flag = select i1 %holds, double 1.0, double 0.0
  %missing = fcmp uno double %a, %b
  %result = call double @missing_if(i1 %missing, double %flag)
  ret double %result
}

; Return a if `first` holds, and otherwise b. If either is missing, so is the result.
define private double @pick_if_known(i1 %first, double %a, double %b) alwaysinline {
  %missing = fcmp uno double %a, %a
  %take_a = or i1 %first, %missing
  %result = select i1 %take_a, double %a, double %b
  ret double %result
}

define private double @ADD(double %a, double %b) alwaysinline {
  %result = fadd double %a, %b
  ret double %result
}

define private double @SUBTRACT(double %a, double %b) alwaysinline {
  %result = fsub double %a, %b
  ret double %result
}

define private double @MULTIPLY(double %a, double %b) alwaysinline {
  %result = fmul double %a, %b
  ret double %result
}

define private double @DIVIDE(double %a, double %b) alwaysinline {
  %by_zero = fcmp oeq double %b, 0.0
  %ratio = fdiv double %a, %b
  %result = call double @missing_if(i1 %by_zero, double %ratio)
  ret double %result
}

define private double @POWER(double %a, double %b) alwaysinline {
  %missing = fcmp uno double %a, %b
  %zero = fcmp oeq double %a, 0.0
  %negative = fcmp olt double %b, 0.0
  %by_zero = and i1 %zero, %negative
  %below_zero = fcmp olt double %a, 0.0
  %whole = call double @FLOOR(double %b)
  %fraction = fcmp one double %b, %whole
  %root = and i1 %below_zero, %fraction
  %impossible = or i1 %by_zero, %root
  %undefined = or i1 %missing, %impossible
  %power = call double @pow(double %a, double %b)
  %result = call double @missing_if(i1 %undefined, double %power)
  ret double %result
}

define private double @MIN(double %a, double %b) alwaysinline {
  %less = fcmp olt double %a, %b
  %result = call double @pick_if_known(i1 %less, double %a, double %b)
  ret double %result
}

define private double @MAX(double %a, double %b) alwaysinline {
  %more = fcmp ogt double %a, %b
  %result = call double @pick_if_known(i1 %more, double %a, double %b)
  ret double %result
}

define private double @LN(double %a) alwaysinline {
  %undefined = fcmp ole double %a, 0.0
  %log = call double @log(double %a)
  %result = call double @missing_if(i1 %undefined, double %log)
  ret double %result
}

define private double @EXP(double %a) alwaysinline {
  %result = call double @exp(double %a)
  ret double %result
}

define private double @FLOOR(double %a) alwaysinline {
  %result = call double @llvm.floor.f64(double %a)
  ret double %result
}

define private double @LESS(double %a, double %b) alwaysinline {
  %holds = fcmp olt double %a, %b
  %result = call double @flag_if_known(i1 %holds, double %a, double %b)
  ret double %result
}

define private double @AT_MOST(double %a, double %b) alwaysinline {
  %holds = fcmp ole double %a, %b
  %result = call double @flag_if_known(i1 %holds, double %a, double %b)
  ret double %result
}

define private double @EQUAL(double %a, double %b) alwaysinline {
  %holds = fcmp oeq double %a, %b
  %result = call double @flag_if_known(i1 %holds, double %a, double %b)
  ret double %result
}

define private double @SELECT(double %condition, double %then, double %otherwise) alwaysinline {
  %holds = fcmp oeq double %condition, 1.0
  %chosen = select i1 %holds, double %then, double %otherwise
  %missing = fcmp uno double %condition, %condition
  %result = call double @missing_if(i1 %missing, double %chosen)
  ret double %result
}

define private double @KNOWN(double %a) alwaysinline {
  %known = fcmp ord double %a, %a
  %result = uitofp i1 %known to double
  ret double %result
}

; The rest are not operations of the language. They serve the terms Load, Bits and Draw of layout.py.

define private double @cell(ptr %table, i64 %width, double %row, i64 %column) alwaysinline {
  %number = fptosi double %row to i64
  %first = mul nsw i64 %number, %width
  %cells = getelementptr double, ptr %table, i64 %first
  %cell = getelementptr double, ptr %cells, i64 %column
  %result = load double, ptr %cell
  ret double %result
}

define private double @bits(double %packed, i64 %shift, i64 %mask) alwaysinline {
  %whole = fptosi double %packed to i64
  %shifted = lshr i64 %whole, %shift
  %field = and i64 %shifted, %mask
  %result = sitofp i64 %field to double
  ret double %result
}

; Return a number between 0 and 1 for the two together. Adding 0 makes the keys -0 and 0 alike.
define private double @draw(double %seed, double %key) alwaysinline {
  %unsigned_zero = fadd double %key, 0.0
  %a = bitcast double %seed to i64
  %b = bitcast double %unsigned_zero to i64
  %first = call i64 @mix(i64 %a)
  %both = add i64 %first, %b
  %mixed = call i64 @mix(i64 %both)
  %top = lshr i64 %mixed, 12
  %whole = sitofp i64 %top to double
  %inside = fadd double %whole, 0.5
  %number = fdiv double %inside, 4503599627370496.0
  ret double %number
}

; This is the finaliser of SplitMix64.
define private i64 @mix(i64 %x0) alwaysinline {
  %s0 = lshr i64 %x0, 30
  %y0 = xor i64 %x0, %s0
  %x1 = mul i64 %y0, u0xBF58476D1CE4E5B9
  %s1 = lshr i64 %x1, 27
  %y1 = xor i64 %x1, %s1
  %x2 = mul i64 %y1, u0x94D049BB133111EB
  %s2 = lshr i64 %x2, 31
  %result = xor i64 %x2, %s2
  ret i64 %result
}
