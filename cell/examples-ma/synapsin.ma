% Synapsins wander among the vesicles of a nerve terminal, bind to them and let go: S + V <-> SV.
% A cell is empty (0), a vesicle (1; 2 while it holds a synapsin), a synapsin at rest (3), one heading
% north, east, south or west (11 to 14), or one bound to the vesicle on that side (21 to 24, 31 to 34).
% All delays are equal, so every cell sees the same step. No synapsin or vesicle is made or lost.
#include(synapsin.inc)

[top]
components : terminal

[react]
% A synapsin moves if the cell ahead is empty and no other heads for it. Both cells can tell.
rule : { #Macro(any_heading) } 100 { (0,0) = 3 or ((0,0) = 0 and #Macro(comers) = 1) }
rule : 0 100 { (0,0) = 11 and (-1,0) = 0 and (-2,0) != 13 and (-1,-1) != 12 and (-1,1) != 14 }
rule : 0 100 { (0,0) = 12 and (0,1) = 0 and (0,2) != 14 and (1,1) != 11 and (-1,1) != 13 }
rule : 0 100 { (0,0) = 13 and (1,0) = 0 and (2,0) != 11 and (1,-1) != 12 and (1,1) != 14 }
rule : 0 100 { (0,0) = 14 and (0,-1) = 0 and (0,-2) != 12 and (1,-1) != 11 and (-1,-1) != 13 }

% One that meets a vesicle binds at the on-rate. Any other that cannot move turns.
rule : { (0,0) + 10 } 100 { #Macro(free) and (#Macro(ahead) = 1 or #Macro(ahead) = 2) and random < 0.8 }
rule : { 11 + remainder((0,0) - 10 + min(2, trunc(3 * random)), 4) } 100 { #Macro(free) }

% A bound one lets go at the off-rate. Until then it alternates between two values, to stay awake.
rule : { #Macro(any_heading) } 100 { (0,0) > 20 and random < 0.1 }
rule : { if((0,0) < 30, (0,0) + 10, (0,0) - 10) } 100 { (0,0) > 20 }

rule : { if(#Macro(held), 2, 1) } 100 { (0,0) > 0 }
rule : 0 100 { t }

[terminal]
type : cell
delay : transport
border : wrapped
defaultDelayTime : 100
neighbors : terminal(-1,-1) terminal(-1,0) terminal(-1,1)
neighbors : terminal(0,-1)  terminal(0,0)  terminal(0,1)
neighbors : terminal(1,-1)  terminal(1,0)  terminal(1,1)
neighbors : terminal(-2,0) terminal(0,2) terminal(2,0) terminal(0,-2)
localTransition : react
initialValue : 0
% The size and the initial values.
dim : (40,40)
initialRowValue :  0 0000000000000030300000001000030000000000
initialRowValue :  1 3300300330303000000000000003000000000000
initialRowValue :  2 3000000000330000000030030000300003000000
initialRowValue :  3 0313030000000310000000100000300100000000
initialRowValue :  4 0000010000000013000000100000000001000010
initialRowValue :  5 0000000030000000000000000300000030010003
initialRowValue :  6 0003000000100000003000003000000000000030
initialRowValue :  7 0013003003000100010001000001000000000000
initialRowValue :  8 0000000000100000033000000003300000003030
initialRowValue :  9 0000000030003000000000000100100000100010
initialRowValue : 10 0000003030000300030330103000110000010003
initialRowValue : 11 0000000000000000000000010000000010000000
initialRowValue : 12 0001000000000000000030000300000103000300
initialRowValue : 13 0000000030013100100100000030000000000003
initialRowValue : 14 0030000000003000000003000110000000000000
initialRowValue : 15 3003000000000000000000010013003033000000
initialRowValue : 16 0000000000000000301030030300330000030000
initialRowValue : 17 0030000000030000000000000000000100000033
initialRowValue : 18 0000000003100003000010000003300000010001
initialRowValue : 19 0000000030000000000100000000001003030000
initialRowValue : 20 0000000001030010000000101000003030000003
initialRowValue : 21 0110033000003300003000000000000000000001
initialRowValue : 22 0030000030000000300000300000010001000030
initialRowValue : 23 3000000030301000300100030000300300000300
initialRowValue : 24 0001300000000000000000300030000300000000
initialRowValue : 25 0003000303000000000000300100001000300100
initialRowValue : 26 0000000100000000301000003000130000013300
initialRowValue : 27 3003300000000030000000100000000300030000
initialRowValue : 28 3000000300010001000100000030000000000300
initialRowValue : 29 0300000300000000000030003000000010000000
initialRowValue : 30 0000000033013301001000000000000103000003
initialRowValue : 31 0000000033300000110001000000010000000000
initialRowValue : 32 0000003000000000000000000000000003003000
initialRowValue : 33 3000000000000000100000000000000031000031
initialRowValue : 34 3030031000010000003000000000000011300300
initialRowValue : 35 3000000000000010000300000000331331000030
initialRowValue : 36 0000000000003000000000000000000000000001
initialRowValue : 37 0000001000000000001100010301003301030100
initialRowValue : 38 0300103030030000000000030000000000003100
initialRowValue : 39 0000300033003030000000000003300030000010
