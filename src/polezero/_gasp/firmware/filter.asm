; FILTER: pass the sequence at `input` through gain / (1 + a/z + b/z^2) to `output`, after PAD zeros.
; At an overflow it starts again with a quarter of the gain and an exponent one less.

scale:  .word 0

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
        TIMES   C1, length, @term
        MOV     MA -> MX                ; x[n]
        LOAD    scale -> MY
        LOAD    b -> MX
        MOV     MB -> MSUB              ; y[n - 2]
        LOAD    a -> MX
        MOV     NS -> MSUB              ; y[n - 1], which is still in the N/S
        MOV     SUM => NS
        MOV     NS -> MA
        JV      @smaller
        AGAIN   C1, @term
@done:  RETURN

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
