; RIVAL: fit the same target again, from a start that the host gives. The earlier result stays
; unless the new one is lower by more than 2^-7 of its cost. The iterations add up.

kept:           .space MOST
kept_status:    .word 0
kept_iterations: .word 0

RIVAL:  TIMES   X, size, @keep
        COPY    BCOEF[X], kept[X]
        AGAIN   X, @keep
        COPY    status, kept_status
        COPY    iterations, kept_iterations
        DOUBLE  #FBASE, #FKEPT
        CALL    START
        CALL    FIT
        ADD     iterations, kept_iterations, iterations
        IF      status, EQ, #OVERFLOWED, @lost
        FALL    #FKEPT, #FBASE
        SHARE   #-7
        JLT     @done

@lost:  TIMES   X, size, @restore
        COPY    kept[X], BCOEF[X]
        AGAIN   X, @restore
        COPY    kept_status, status
        DOUBLE  #FKEPT, #FBASE
@done:  RETURN
