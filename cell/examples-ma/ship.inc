% Floor or a person that does not know the way yet. A port starts with the cell's own value.
#BeginMacro(lost)
((0,0)~way = 0 or (0,0)~way = 3)
#EndMacro

% What the next cell on the way holds.
#BeginMacro(ahead)
if((0,0)~way = 11, (-1,0), if((0,0)~way = 12, (0,1), if((0,0)~way = 13, (1,0), (0,-1))))
#EndMacro
