% The earliest minute at which fire arrives from a burning neighbour, or inf.
% Each line is metres over metres a minute. The rates are those of Figure 35 of Jafer's thesis,
% "Parallel Simulation Techniques for Large-Scale Discrete-Event Models".
#BeginMacro(arrival)
min(min(min(if((1,-1)  > 0, (1,-1)  + 21.552615 / 17.967136, inf),
            if((-1,1)  > 0, (-1,1)  + 21.552615 / 0.987474,  inf)),
        min(if((1,1)   > 0, (1,1)   + 21.552615 / 1.872060,  inf),
            if((-1,-1) > 0, (-1,-1) + 21.552615 / 1.872060,  inf))),
    min(min(if((1,0)   > 0, (1,0)   + 15.24 / 5.106976, inf),
            if((0,-1)  > 0, (0,-1)  + 15.24 / 5.106976, inf)),
        min(if((-1,0)  > 0, (-1,0)  + 15.24 / 1.146091, inf),
            if((0,1)   > 0, (0,1)   + 15.24 / 1.146091, inf))))
#EndMacro
