; FILTER: pass the sequence at `input` through gain / (1 + a/z + b/z^2) to `output`, after PAD zeros.
; At an overflow it starts again with a quarter of the gain and an exponent one less.
; A low resonance (a < -1) amplifies rounding errors greatly, so each is carried into the next term.
; That takes no time: the sum is not cleared, and a + 1 in place of a takes y[n - 1] out of it.

scale:      .word 0
feedback:   .word 0

.macro RECURSE label, first
        TIMES   C1, length, {label}
        MOV     MA -> MX                ; x[n]
        LOAD    scale -> {first}
        LOAD    b -> MX
        MOV     MB -> MSUB              ; y[n - 2]
        LOAD    feedback -> MX
        MOV     NS -> MSUB              ; y[n - 1], which is still in the N/S
        MOV     SUM => NS
        MOV     NS -> MA
        JV      @smaller
        AGAIN   C1, {label}
.endm

FILTER: JV      @done
        EXPONENT input, exponent
        COPY    gain, scale
        WRITE   P2, P2
        LOAD    #7 -> C2
@start: POINT   P2, output, #-PAD
        MOV     ZERO => MA
        MOV     ZERO => MA
        POINT   P1, output, #-2
        LOAD    input -> P0
        MODE    ALIGN.R 0
        LOAD    exponent -> COUNT
        MOV     ZERO -> NS
        IF      a, LT, #coef(-1), @low
        STORE   ALU -> feedback
        RECURSE @plain, MY
@done:  RETURN

@low:   ADD     a, #ONE, feedback
        MOV     ZERO -> MY
        RECURSE @carry, MADD
        RETURN

@smaller:
        CLEARV
        MODE    SHIFT -2
        LOAD    scale -> NS
        STORE   NS -> scale
        SUB     exponent, #1, exponent
        JLT     @fail
        LOOP    C2, @start
@fail:  SETV
        RETURN
