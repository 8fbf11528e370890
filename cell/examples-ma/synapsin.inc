#BeginMacro(free)
((0,0) > 10 and (0,0) < 20)
#EndMacro

#BeginMacro(any_heading)
11 + min(3, trunc(4 * random))
#EndMacro

% What the cell in front of a free synapsin holds.
#BeginMacro(ahead)
if((0,0) < 13, if((0,0) = 11, (-1,0), (0,1)), if((0,0) = 13, (1,0), (0,-1)))
#EndMacro

% How many synapsins head for this cell.
#BeginMacro(comers)
if((1,0) = 11, 1, 0) + if((0,-1) = 12, 1, 0) + if((-1,0) = 13, 1, 0) + if((0,1) = 14, 1, 0)
#EndMacro

% Whether a synapsin is bound to this vesicle.
#BeginMacro(held)
((1,0) = 21 or (1,0) = 31 or (0,-1) = 22 or (0,-1) = 32 or (-1,0) = 23 or (-1,0) = 33 or (0,1) = 24 or (0,1) = 34)
#EndMacro
