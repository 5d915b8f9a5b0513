; FIT: true Marquardt (7.5.2) from BCOEF, which it improves. Letters are the thesis's notes.
; beta is held as a level: 0 for none, or else 2^(level - 13), where the matrix reaches 2^9 or more.

CONVERGED = 0
LIMITED = 1
OVERFLOWED = 2
LEAST_LEVEL = 1
FMARQ = 8
LIMIT = 28
UPFAC = 2                               ; levels, so a factor of 4
DNFAC = 2

status:     .word 0
iterations: .word 0
BMARQ:      .word 0
CMARQ:      .word 0
lower:      .word 0                     ; whether the trial has lowered the cost
betas:      .table level, LIMIT + 1, float(min(level, 1) * 2 ** (level - 13))

; Leave the first of two costs less the second at the ALU's output.
.macro FALL before, after
        COPY    {before}, x_at
        COPY    {after}, y_at
        COPY    #-1, sign
        CALL    COMBINE
.endm

; After FALL: the ALU tests negative if the fall is more than the first cost times 2^shift.
.macro SHARE shift
        MOV     ALU => J
        MODE    COMPARE
        MODE    SHIFT 0
        LOAD    {shift} -> COUNT
        MOV     ALU => NS
        MOV     NS => I
.endm

FIT:    TIMES   X, size, @base
        COPY    BCOEF[X], ACOEF[X]
        AGAIN   X, @base
        CALL    STABLE
        CALL    ACCEPT
        STORE   ZERO -> iterations
        COPY    #FMARQ, CMARQ           ; (a)
        CALL    EGEN
        JV      @overflow
        CALL    ACCEPT

@iterate:
        COPY    #LIMITED, status
        IF      iterations, GE, max_iterations, @done
        CALL    GSEQ
        CALL    MGEN
        IF      hessian, EQ, #0, @ready
        JV      @overflow
        CALL    SECDR
        JNV     @ready
        CLEARV                          ; second derivatives grow fastest: do without them this once
        CALL    MGEN
@ready: CALL    HOLD
        CALL    SCALE                   ; (d)
        JV      @overflow
        ADD     iterations, #1, iterations
        COPY    #CONVERGED, status
        STORE   ZERO -> BMARQ

@trial: LOAD    BMARQ -> X
        COPY    betas[X], beta
        CALL    GCHOL
        JV      @damp
        CALL    BACKSB
        CALL    STEP
        JV      @damp
        CALL    STABLE                  ; (g)
        CALL    EGEN
        JV      @damp

        FALL    #FBASE, #FVAL
        STORE   ZERO -> lower
        JLT     @judge
        JEQ     @done                   ; (h)
        SHARE   cost_shift
        JLT     @accept
        COPY    #1, small               ; (i)
@accept:
        COPY    #1, lower
        CALL    ACCEPT
        IF      BMARQ, GT, CMARQ, @remember     ; a step cut short by a raised beta is no exit
@judge: IF      small, NE, #0, @done    ; (i)
        IF      lower, EQ, #0, @damp

        IF      BMARQ, NE, #0, @damped  ; (e)
        ATMOST  CMARQ, #FMARQ
        JUMP    @iterate
@damped:
        IF      BMARQ, NE, CMARQ, @remember
        SUB     BMARQ, #DNFAC, BMARQ
@remember:
        COPY    BMARQ, CMARQ
        ATLEAST CMARQ, #LEAST_LEVEL
        JUMP    @iterate

@damp:  CLEARV                          ; (f)
        IF      BMARQ, NE, #0, @raise
        COPY    CMARQ, BMARQ
        JUMP    @trial
@raise: ADD     BMARQ, #UPFAC, BMARQ
        IF      BMARQ, LE, #LIMIT, @trial
@done:  RETURN

@overflow:
        CLEARV
        COPY    #OVERFLOWED, status
        RETURN

; Make the active point the base.
ACCEPT: TIMES   X, size, @word
        COPY    ACOEF[X], BCOEF[X]
        AGAIN   X, @word
        DOUBLE  #FVAL, #FBASE
        RETURN
