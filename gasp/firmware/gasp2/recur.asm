; RECUR, two terms at a time: each earlier term meets two neighbours of the cepstrum in the complex
; multiplier. The second ALU counts the terms.

; Make a term from its sum. The ALU is left comparing the next one's index with the length.
.macro FINISH unit
        TOTAL   {unit}
        MODE    NORM.R 0
        MOV     ALU => NS
        SET     ALU2 -> X
        MOV     ALU2 -> I2
        LOAD    reciprocals[X] -> MX
        MOV     NS -> MY
        MODE    ALIGN.R 0
        LOAD    exponent -> COUNT
        MOV     SUM => NS
        MOV     ALU2 -> I
        LOAD    length -> J
        MOV     NS -> MA
        JV      @smaller
.endm

RECUR:  JV      @done
        READ    P0, P1
        WRITE   P2, P3
        LOAD    #TARGET + 1 -> P0
        LOAD    #GAMMA -> P2
        TIMES   C1, terms, @keep
        MOV     MA -> MA
        AGAIN   C1, @keep
        MOV     ZERO -> MA
        LOAD    #-1 -> S1
        MOV     ZERO -> CI
        MODE2   ADD
        LOAD    #1 -> J2
        COPY    #8, exponent

@start: LOAD    #TARGET -> P2
        MODE    ALIGN.R 0
        LOAD    exponent -> COUNT
        LOAD    #ONE -> NS
        MOV     NS -> MA
        MOV     ZERO -> I2
        IF      #1, GE, length, @done
@pair:  LOAD    #GAMMA -> P0
        MOV     ALU2 -> I
        LOAD    #TARGET - 1 -> J
        MODE    ADD
        SET     ALU -> P1
        MODE    COMPARE
        SET     ALU2 -> C1
        LOAD    terms -> J
        JLE     @sum
        LOAD    terms -> C1
@sum:   MOV     MA -> R1, ZERO -> CR
        MOV     R1 -> R2
        LOOP    C1, @product
@product:
        MOV     MA -> R1, R1 -> R0
        MOV     MB -> CADD
        LOOP    C1, @product
        MOV     R2 -> R1
        FINISH  RE
        JGE     @done
        MOV     NS -> CADD              ; the term just made is in the next one's sum
        FINISH  IM
        JLT     @pair
@done:  LOAD    #1 -> S1
        RETURN

@smaller:
        SUB     exponent, #1, exponent
        JEQ     @done
        CLEARV
        JUMP    @start
