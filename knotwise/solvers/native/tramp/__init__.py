"""Tramp trading. Every method solves one equation, for a profit a day g and port values h:

    h(port, state) = E max over lanes and speeds of
        freight - fuel - g D(T) + exp(-r T) sum of P(state -> next, T) h(destination, next)

T is the voyage's days, r the daily discount rate, and D(T) = (1 - exp(-r T)) / r, or T at r = 0.
Discounted, the present value is g / r + h; written so, a small rate loses no digits.
"""
