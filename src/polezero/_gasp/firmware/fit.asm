; FIT: true Marquardt (7.5.2) from BCOEF, which it improves. Letters are the thesis's notes.
; beta is held as a level: 0 for none, or else 2^(level - 5), where the matrix reaches 2^9 or more.

CONVERGED = 0
LIMITED = 1
OVERFLOWED = 2
FMARQ = 1
LIMIT = 20
UPFAC = 2                               ; levels, so a factor of 4
DNFAC = 2

status:     .word 0
iterations: .word 0
BMARQ:      .word 0
CMARQ:      .word 0
lower:      .word 0                     ; whether the trial has lowered the cost
betas:      .table level, LIMIT + 1, float(min(level, 1) * 2 ** (level - 5))

FIT:    STORE   ZERO -> iterations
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
        CALL    SECDR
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

        COPY    #FBASE, x_at
        COPY    #FVAL, y_at
        COPY    #-1, sign
        CALL    COMBINE
        STORE   ZERO -> lower
        JLT     @judge
        JEQ     @done                   ; (h)
        MOV     ALU => J                ; the fall, to set against the cost in I
        MODE    COMPARE
        MODE    SHIFT 0
        LOAD    cost_shift -> COUNT
        MOV     ALU => NS
        MOV     NS => I
        JLT     @accept
        COPY    #1, small               ; (i)
@accept:
        COPY    #1, lower
        CALL    ACCEPT
@judge: IF      small, NE, #0, @done    ; (i)
        IF      lower, EQ, #0, @damp

        IF      BMARQ, NE, CMARQ, @remember     ; (e)
        SUB     BMARQ, #DNFAC, BMARQ
@remember:
        COPY    BMARQ, CMARQ
        ATLEAST CMARQ, #FMARQ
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
        READ    P0, P0
        WRITE   P2, P2
        LOAD    #FVAL -> P0
        LOAD    #FBASE -> P2
        MOV     MA => MA
        RETURN
