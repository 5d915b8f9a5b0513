; RECUR: replace n c[n] at TARGET by `length` terms, at most 256, of the impulse response (7.5).
; The impulse height IMPI starts at 2^14, and is quartered at each overflow.

RECUR:  JV      @done
        READ    P0, P1
        WRITE   P2, P3
        LOAD    #TARGET -> P0
        ADD     terms, #1, count
        ADD     #GAMMA + 1, terms, temp
        MINUS   temp, #1
        TIMES   C1, count, @reverse
        SET     ALU -> P2
        MOV     ALU -> I
        MOV     MA -> MA
        AGAIN   C1, @reverse

        COPY    #8, exponent
@start: LOAD    #TARGET -> P2
        MODE    ALIGN.R 0
        LOAD    exponent -> COUNT
        LOAD    #ONE -> NS
        MOV     NS -> MA
        FOR     k, #1, @term
        STORE   ALU -> count
        ATMOST  count, terms
        SUB     terms, count, temp
        POINT   P0, #GAMMA, temp
        SUB     k, count, temp
        POINT   P1, #TARGET, temp
        LOAD    count -> C1
        CALL    DOT
        MODE    NORM.R 0
        MOV     NS => NS
        LOAD    reciprocals[X] -> MX
        MOV     NS -> MY
        MODE    ALIGN.R 0
        LOAD    exponent -> COUNT
        MOV     SUM => NS
        MOV     NS -> MA
        JV      @smaller
        NEXT    k, #1, length, @term
@done:  RETURN

@smaller:
        SUB     exponent, #1, exponent
        JEQ     @done
        CLEARV
        JUMP    @start
