% programs/long_list.lim with the builtins of SWI-Prolog.

round_trip(N, File, Sum) :-
    count_down(N, List), count_down(N, Twin), List = Twin,
    copy_term(List, Copy),
    open(File, write, Out, [type(binary)]), fast_write(Out, Copy), close(Out),
    open(File, read, In, [type(binary)]), fast_read(In, Read), close(In),
    Read = List,
    sum(Read, 0, Sum).

count_down(0, _) :- !.
count_down(N, [N|Ns]) :- M is N - 1, count_down(M, Ns).

sum([], Sum, Sum) :- !.
sum([X|Xs], Before, Sum) :- After is Before + X, sum(Xs, After, Sum).
