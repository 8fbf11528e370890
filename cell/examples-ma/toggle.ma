% Every cell flips between 0 and 1 each millisecond, and tells eight neighbours that do not care.
% It measures what a simulator spends on messages.

[top]
components : board

[flip]
rule : { 1 - (0,0) } 1 { t }

[board]
type : cell
delay : inertial
border : nowrapped
defaultDelayTime : 0
neighbors : board(-1,-1) board(-1,0) board(-1,1)
neighbors : board(0,-1)  board(0,0)  board(0,1)
neighbors : board(1,-1)  board(1,0)  board(1,1)
localTransition : flip
initialValue : 0
% The size and the initial values.
dim : (100,100)
