; MISS2: as MISS, in one pass. The complex multiplier aligns the target and the model and subtracts
; them. Where MISS would lose a bit or overflow, the two could differ, so that is left to it.

; Make a register the factor that takes a sequence of this exponent to the exponent temp - 9.
.macro ALIGNER of, register
        MINUS   temp, {of}
        MOV     ALU -> COUNT
        LOAD    #ONE -> NS
        MOV     NS -> {register}
.endm

MISS2:  JV      @done
        EXPONENT #TARGET, j
        EXPONENT source, k
        IF      k, LE, common, MISS
        ADD     common, #8, temp
        IF      k, GT, temp, MISS
        IF      j, GT, temp, MISS
        COPY    j, temp
        ATMOST  temp, k
        ADD     temp, #8, temp
        MODE    ALIGN 0
        ALIGNER j, R0
        ALIGNER k, R1
        COPY    #15, exponent
        WRITE   P2, P3

@start: LOAD    source -> P0
        LOAD    #TARGET -> P1
        MOV     MA -> CI, MB -> CR
        LOAD    #ERROR -> P2
        MODE    ALIGN.R 0
        LOAD    exponent -> COUNT
        LOAD    length -> C1
        LOOP    C1, @first
@term:  MOV     NS -> MA
        JV      @coarser
@first: MOV     RE => NS
        MOV     MA -> CI, MB -> CR
        LOOP    C1, @term
        MOV     NS -> MA
        JV      @coarser
@done:  RETURN

@coarser:
        COARSER @start
