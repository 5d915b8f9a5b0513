; FILTER, with both feedback products in the complex multiplier and the input's in the real one.
; At a low resonance the second ALU carries each sum into the next, and a + 1 takes y[n - 1] out.

scale:  .word 0

FILTER: JV      @done
        EXPONENT input, exponent
        ADD     #coef(0), gain, scale
        LOAD    b -> R0
        WRITE   P2, P2
        LOAD    #7 -> C2
@start: MODE    SHIFT 0
        MOV     ZERO -> NS
        POINT   P2, output, #-PAD
        MOV     ZERO => MA
        MOV     ZERO -> MA              ; each round writes the last one's term, so the first a zero
        LOAD    #-2 -> J
        SET     ALU -> P0
        LOAD    input -> P1
        LOAD    scale -> MX
        MOV     MB -> MY
        MODE    ALIGN.R 0
        LOAD    exponent -> COUNT
        MINUS   a, #coef(-1)
        JLT     @low
        LOAD    a -> R1
        TIMES   C1, length, @plain
        MOV     MA -> CI, NS -> CR
        MOV     NS -> MA
        JV      @smaller
        MOV     SUM => I
        MOV     IM => J
        MOV     ALU => NS
        MOV     MB -> MY
        AGAIN   C1, @plain
@last:  MOV     NS -> MA
        JV      @smaller
@done:  RETURN

@low:   MOV     ALU -> R1
        MODE2   ADD
        MOV     ZERO -> J2
        MOV     SUM => I2
        TIMES   C1, length, @carry
        MOV     MA -> CI, NS -> CR
        MOV     NS -> MA, MB -> MY
        JV      @smaller
        MOV     ALU2 => I
        MOV     IM => J
        MOV     ALU => NS
        MOV     ALU => J2
        MOV     SUM => I2
        AGAIN   C1, @carry
        JUMP    @last

@smaller:
        CLEARV
        STORE   C2 -> temp
        MODE    ALIGN 0
        LOAD    temp -> COUNT
        LOAD    scale -> NS
        STORE   NS -> scale
        SUB     exponent, #1, exponent
        JLT     @fail
        LOOP    C2, @start
@fail:  SETV
        RETURN
