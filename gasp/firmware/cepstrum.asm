; CEPSTRUM: from the windowed frame at WORK1 to n c[n] (7.6) at TARGET, for n from 0 to `terms`.

mirror: .word 0
ramp:   .table n, MOST_TERMS + 1, float(n * log(4) / 512)

CEPSTRUM:
        CALL    RFFT
        READ    P0, P1
        WRITE   P2, P3
        LOAD    #WORK2 -> P0
        LOAD    #WORK2 -> P1
        LOAD    #WORK1 -> P2
        COPY    #WORK1 + 513, mirror
        TIMES   C2, #257, @bin
        MOV     MA -> MX, MB -> MY
        MOV     MA -> MX, MB -> MADD
        MODE    ADD
        MOV     ZERO -> I               ; the level is of no interest, so drop the exponent
        MOV     SUM => J
        JGT     @normalise
        MOV     ZERO -> J
        LOAD    #1 -> JL                ; the floor
@normalise:
        MODE    NORM.R 0
        MOV     ALU => NS
        STORE   NS -> operand
        SUB     mirror, #1, mirror
        SET     ALU -> P3
        CALL    LOG
        MOV     ALU -> MA, ALU -> MB
        AGAIN   C2, @bin

        CALL    RFFT                    ; of a real, even sequence, so it is its own inverse
        READ    P0, P0
        WRITE   P2, P2
        LOAD    #WORK2 -> P0
        LOAD    #SCRATCH -> P2
        ADD     terms, #1, count
        FOR     k, #0, @term
        MOV     MA -> MX, MB -> JL      ; the imaginary part is passed over
        LOAD    ramp[X] -> MY
        MOV     SUM => MA
        NEXT    k, #1, count, @term
        COPY    #TARGET, output
        JUMP    PACK
