; STEP: ACOEF = BCOEF + SOLUTION (7.7). `small` is set if no part exceeds the step tolerance.

small:  .word 0
steps:  .space MOST

STEP:   READ    P0, P1
        LOAD    #SOLUTION -> P0
        MODE    ALIGN 0
        LOAD    step_exponent -> COUNT
        FOR     k, #0, @round
        MOV     MA -> NS
        MODE    ADD
        MOV     ZERO -> I
        LOAD    #0x8000 -> IL
        MOV     NS => J
        STORE   ALU -> steps[X]
        NEXT    k, #1, size, @round

        FOR     k, #0, @section
        IF      ties[X], EQ, #0, @section_next
        JLT     @minus
        COPY    steps+1[X], steps[X]
        JUMP    @section_next
@minus: SUB     #0, steps+1[X], steps[X]
        NEXT    k, #2, size, @section

        COPY    #1, small
        TIMES   X, size, @add
        ADD     BCOEF[X], steps[X], ACOEF[X]
        IF      steps[X], GT, step_tolerance, @large
        MODE    ADD
        JGE     @add_again
@large: STORE   ZERO -> small
        AGAIN   X, @add
        RETURN
