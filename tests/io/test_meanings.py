"""Each kind of table that can be misread, beside the ordinary ones that look like it.

In the tables, " / " ends a line. A case has the options, the ties, and words of the notice that
it needs; without such words there must be no notice.
"""

import networkx as nx
import openpyxl
import pandas as pd
import pytest

from pymc_hdplpcm import DynamicNetwork, read_network
from tests.io.facts import brief, ignore_notices, presence, read_aloud

ENDS = {
    "two GDPs": ("year,country,partner,gdp1,gdp2 / 1,a,b,5,7 / 1,b,c,7,9", {}, "1:a-b 1:b-c", "`source=`"),
    "twins of fractions": ("who,whom,t,xr1,xr2 / a,b,1,.5,.7 / b,c,1,.7,.9", {}, "1:a-b 1:b-c", "describe"),
    "twins of traits": ("p,q,t,party1,party2 / a,b,1,L,L / b,c,1,L,R", {}, "1:a-b 1:b-c", "describe"),
    "teams and scores": ("team1,team2,score1,score2,t / a,b,1,0,1", {}, "1:a-b", ""),
    "unknown twins alone": ("fish1,fish2,t / 1,2,1 / 2,3,1", {}, "1:1-2 1:2-3", ""),
    "numbered edges": ("id,node1,node2 / 1,2,3 / 2,1,3 / 3,1,2", {"time": False}, "1:1-2 1:1-3 1:2-3", ""),
    "numbered friendships": ("id,friend1,friend2,t / 1,2,3,1 / 2,1,3,2", {}, "1:2-3 2:1-3", ""),
    "nominations with gaps": (
        "name,wave,friend1,friend2,friend3 / a,1,b,c, / b,1,d,, / c,1,,,", {}, "1:a-b 1:a-c 1:b-d", "nomination",
    ),
    "zeros for nobody": ("pid,t,nom1,nom2 / 1,1,2,0 / 2,1,3,0 / 3,1,1,0 / 1,2,2,3", {}, "1:1-2 1:1-3 1:2-3 2:1-2 2:1-3", "'0' for a partner"),
    "unknown titles": ("who,t,ally1,ally2 / a,1,b,c / b,1,c, / c,1,,", {}, "1:a-b 1:a-c 1:b-c", "nomination"),
    "weights like respondents": ("t,partner1,partner2,tie_count / 1,2,3,1 / 1,1,2,3 / 2,1,3,2", {}, "1:1-2*3 1:2-3 2:1-3*2", "'tie_count'"),
    "named nominations": ("x,y,z / a,b,c / b,d,", {"source": "x", "target": "y,z"}, "1:a-b 1:a-c 1:b-d", ""),
    "from and to as years": ("p,q,from,to / a,b,2001,2002 / b,c,2002,2002", {}, "2001:a-b 2002:a-b 2002:b-c", "'p'"),
    "ids like years": ("from,to,t / 2001,2002,1 / 2002,2003,1", {}, "1:2001-2002 1:2002-2003", ""),
    "twins beside two words": ("fish1,fish2,t,type,note / 1,2,1,call,x / 3,4,1,sms,x / 5,6,1,call,y", {}, "1:1-2 1:3-4 1:5-6", "pair up"),
    "ids with points": ("p,q,t / 11,4.2,1 / 1,12,1", {}, "1:1-12 1:11-4.2", "`source=`"),
    "few bare rows": ("7 5 2 / 3 8 4 / 3 4 5", {}, "3:4-5 3:4-8 7:2-5", "`time=2`"),
    "bare ids like years": ("1996 2006 140 / 1963 2003 140 / 1964 2006 140", {}, "140:1963-2003 140:1964-2006 140:1996-2006", "`time=0`"),
    "one bare id with a point": ("2.1 5 1 / 7 8 1 / 8 9 2 / 9 7 2", {}, "2.1:1-5 7.0:1-8 8.0:2-9 9.0:2-7", "`time=2`"),
    "last rows like a matrix": ("a b 1 / a 4 1 / b a 2 / a 4 2 / b 4 2", {"time": 2}, "1:4-a 1:a-b 2:4-a 2:4-b 2:a-b", ""),
    "bare rows that suffice": ("5 6 1 / 6 7 1 / 7 5 2 / 5 6 2", {}, "1:5-6 1:6-7 2:5-6 2:5-7", ""),
    "copies": ("from,to,cc,t / a,b,c,1", {}, "1:a-b", "`target='to,cc'`"),
}  # fmt: skip
LISTS = {
    "known names": ('from,to / a,"b, c" / b,c', {}, "1:a-b 1:a-c 1:b-c", "several nodes"),
    "unknown addresses": ("from,to / a@x,b@x; c@x;", {}, "1:a@x-b@x 1:a@x-c@x", "several nodes"),
    "commas in names": ('from,to / "Li, Bo","Oz, Al" / "Oz, Al","Wu, Cy"', {}, "1:Li, Bo-Oz, Al 1:Oz, Al-Wu, Cy", ""),
    "lists of such names": (
        'from,to / "Li, B","Oz, A; Wu, C" / "Oz, A","Wu, C"', {}, "1:Li, B-Oz, A 1:Li, B-Wu, C 1:Oz, A-Wu, C", "several",
    ),
    "shown names": ('from\tto / a@x\tLi, B <b@x>, c@x', {}, "1:Li, B <b@x>-a@x 1:a@x-c@x", "several"),
    "one comma": ('from,to / Korea,"Korea, North" / Peru,Korea', {}, "1:Korea-Korea, North 1:Korea-Peru", "one name"),
    "a semicolon at both ends": ("from,to / a,b; c / b; c,d", {}, "1:a-b; c 1:b; c-d", ""),
    "firms": ('from,to / a,"b, Inc." / b,"c, Inc."', {}, "1:a-b, Inc. 1:b-c, Inc.", ""),
    "Python's lists": ("from,to / a,\"['b', 'c']\" / b,['d'] / c,[]", {}, "1:a-b 1:a-c 1:b-d", "several"),
    "numbers": ("from,to / 1,2 3 / 2,3", {}, "1:1-2 1:1-3 1:2-3", "several"),
    "spaces in names": ("from,to / Ann,Ann Lee / Lee,Ann", {}, "1:Ann-Ann Lee 1:Ann-Lee", ""),
    "ids with commas": ('i,j / 1,"2,3" / 2,"3,4,5"', {}, "1:1-2 1:1-3 1:2-3 1:2-4 1:2-5", "several"),
    "a state of two": ("i,j / a,b and c / b,c", {}, "1:a-b and c 1:b-c", "`split=' and '`"),
    "Python's tuples": ("from,to / a,\"('b', 'c')\" / b,\"('d',)\"", {}, "1:a-b 1:a-c 1:b-d", "several"),
    "sets at both ends": ("from,to / frozenset({'a'}),\"frozenset({'b', 'c'})\"", {}, "1:a-b 1:a-c", "several"),
    "points of a grid": ('from,to / "[0, 0]","[0, 1]" / "[0, 1]","[1, 1]"', {}, "1:[0, 0]-[0, 1] 1:[0, 1]-[1, 1]", ""),
    "handles": ("from,to / @a,@b @c / @b,@c", {}, "1:@a-@b 1:@a-@c 1:@b-@c", "several"),
    "slashes": ("from,to / a,b/c / b,c", {}, "1:a-b/c 1:b-c", "`split='/'`"),
    "an address with and without a name": ("from,to / a@x,Bo <b@x> / b@x,c@x", {}, "1:Bo <b@x>-a@x 1:b@x-c@x", "two nodes"),
    "a given mark": ("from,to / a,b+c", {"split": "+"}, "1:a-b 1:a-c", ""),
    "no mark": ("from,to / a,b;c / b,c", {"split": False}, "1:a-b;c 1:b-c", ""),
}  # fmt: skip
SPELLS = {
    "terminus in windows": ("tail,head,onset,terminus / a,b,0,10 / b,c,5,5 / a,c,5,Inf", {"window": 5}, "0:a-b 5:a-b 5:a-c 5:b-c", ""),
    "terminus as a date": ("tail,head,onset,terminus / a,b,2020-01-01,2020-01-03", {"window": "1D"}, "2020-01-01:a-b 2020-01-02:a-b", ""),
    "an end left out": ("i,j,start,end / a,b,1,2 / a,b,2,3", {"exclusive_end": True}, "1:a-b 2:a-b", ""),
    "ends that meet": ("i,j,start,end / a,b,1,2 / a,b,2,3", {}, "1:a-b 2:a-b*2 3:a-b", "exclusive_end"),
    "minutes": ("i,j,start,duration (min) / a,b,2020-01-01 23:30,45", {"window": "1D"}, "2020-01-01:a-b 2020-01-02:a-b", ""),
    "months": ("i,j,start,duration_months / a,b,2020-01-01,2", {"window": "1M"}, "2020-01-01:a-b 2020-02-01:a-b", ""),
    "hours on Unix times": ("i,j,start,duration / a,b,1577919600,2", {"window": "1D", "duration_unit": "h"}, "2020-01-01:a-b 2020-01-02:a-b", ""),
    "no unit": ("i,j,start,duration / a,b,2020-01-01,2", {}, "2020-01-01:a-b", "duration_unit"),
    "the length of a call": ("i,j,time,duration / a,b,1,30", {}, "1:a-b", "`duration='duration'`"),
    "open ends": ("i,j,start,end / a,b,2001,present / b,c,2001,9999 / a,c,2002,2002", {}, "2001:a-b 2001:b-c 2002:a-b 2002:a-c 2002:b-c", "no bound"),
    "the last day": ("i,j,start,end / a,b,2001-01-01,9999-12-31 / b,c,2002-01-01,", {"window": "1Y"}, "2001-01-01:a-b 2002-01-01:a-b 2002-01-01:b-c", ""),
    "a row a year": ("i,j,year,start,end / a,b,2001,1990,2010 / a,b,2002,1990,2010", {}, "2001:a-b 2002:a-b", "`start='start'`"),
    "the year of the start": ("i,j,year,start,end / a,b,2001,2001,2002 / b,c,2002,2002,2002", {}, "2001:a-b 2002:a-b 2002:b-c", "`time='year'`"),
    "a date and two clocks": ("i,j,date,start,end / a,b,2020-01-01,09:00,10:00 / a,c,2020-01-02,09:00,09:30", {"window": "1D"}, "2020-01-01:a-b 2020-01-02:a-c", ""),
    "added and removed": ("i,j,t,action / a,b,3,add / b,a,2,remove / a,b,1,add / b,c,2,add", {}, "1:a-b 2:b-c 3:a-b 3:b-c", ""),
    "KONECT's changes": ("% sym dynamic / 1 2 +1 1 / 2 3 +1 1 / 1 2 -1 2", {}, "1:1-2 1:2-3 2:2-3", ""),
    "on and off in turn": ("i,j,t,state / a,b,1,on / b,c,1,on / a,b,2,off", {}, "1:a-b 1:b-c 2:b-c", "add and remove"),
    "states that undo nothing": ("i,j,t,status / a,b,1,on / b,c,1,off / a,b,2,on", {}, "1:a-b 1:b-c 2:a-b", ""),
    "signs": ("i,j,t,sign / a,b,1,+ / b,c,1,-", {}, "1:a-b 1:b-c", "every row is a tie"),
    "an end under another title": ("i,j,year,termination_year / a,b,1990,1992", {}, "1990:a-b", "`end='termination_year'`"),
    "the other direction removed": ("i,j,t,action / a,b,1,add / b,a,2,remove / b,c,3,add", {"directed": True}, "1:a-b 1:b-a 2:a-b 3:a-b 3:b-c", "never added"),
    "noon and midnight": ("i,j,start,end / a,b,12:10 am,12:40 am / b,c,12:10 pm,1:10 pm", {"window": "1h"}, "0:a-b 43200:b-c 46800:b-c", "no edge"),
    "bare starts and ends": ("a b 2001 2002 / b c 2002 2002 / c a 2001 2001", {}, "2001:a-b 2001:a-c 2002:a-b 2002:b-c", ""),
    "a bare date and clock": ("2020-01-01 09:10 a b / 2020-01-01 10:10 b c / 2020-01-01 10:20 c a", {"window": "1h"}, "2020-01-01 09:00:00:a-b 2020-01-01 10:00:00:a-c 2020-01-01 10:00:00:b-c", ""),
    "days from a date in digits": ("i,j,start,duration / a,b,20200131,2", {"window": "1M"}, "2020-01-01:a-b 2020-02-01:a-b", ""),
    "months from a year": ("i,j,start,duration_months / a,b,2001,18", {"window": 1}, "2001:a-b 2002:a-b", ""),
    "hours from a minute": ("i,j,start (min),duration (h) / a,b,30,1", {"window": 60, "start": 2}, "0:a-b 60:a-b", ""),
    "serial dates": ("i,j,start,end / a,b,43831,43862", {"window": "1M"}, "2020-01-01:a-b 2020-02-01:a-b", "spreadsheet"),
    "the seconds of one day": ("i,j,start,end / a,b,28800,30000 / b,c,60000,61200", {"window": "1D"}, "0:a-b 0:b-c", "read as seconds"),
    "seconds like them": ("i,j,start,end / a,b,43200,46900", {"window": "1h"}, "43200:a-b 46800:a-b", ""),
}  # fmt: skip
PAIRS = "a,b,1,{0} / a,c,1,{1} / b,c,1,{1} / a,b,2,{1} / a,c,2,{0} / b,c,2,{1}"
NO_TIES = {
    "true and false": ("i,j,t,linked / " + PAIRS.format("TRUE", "FALSE"), {}, "1:a-b 2:a-c", ""),
    "letters": ("i,j,t,tie / " + PAIRS.format("Y", "N"), {}, "1:a-b 2:a-c", ""),
    "any title": ("i,j,t,mid / " + PAIRS.format(1, 0), {}, "1:a-b 2:a-c", "no ties"),
    "beside a weight": ("i,j,t,tie,value / " + PAIRS.format("1,5", "0,5"), {}, "1:a-b*5 2:a-c*5", ""),
    "a trait of ties": ("i,j,t,urgent / a,b,1,0 / c,d,1,1", {}, "1:a-b 1:c-d", "`weight='urgent'`"),
    "kinds of contact": ("i,j,t,contact / a,b,1,1 / a,b,1,0 / c,d,1,1", {}, "1:a-b*2 1:c-d", "`weight='contact'`"),
    "kinds beside a weight": ("i,j,t,n,relation / a,b,1,4,2 / c,d,1,3,0", {}, "1:a-b*4 1:c-d*3", "`weight='relation'`"),
    "contacts of all pairs": ("i,j,t,contact,kin / " + PAIRS.format("1,0", "0,1"), {}, "1:a-b 2:a-c", "no ties"),
    "counts with zeros": ("i,j,t,emails / a,b,1,0 / c,d,1,12", {}, "1:a-b 1:c-d", "`weight='emails'`"),
    "all pairs in words": ("i,j,t,talks / " + PAIRS.format("daily", "never"), {}, "1:a-b 1:a-c 1:b-c 2:a-b 2:a-c 2:b-c", "lists all pairs"),
    "no partner": ("i,j,t,n / a,b,1,2 / c,,1, / d,,1,0", {}, "1:a-b*2", "2 row(s)"),
    "ids after a gap": ("i,j,t / 1,2.0,1 / 2,3.0,1 / 3,,1", {}, "1:1-2 1:2-3", "1 row(s)"),
}  # fmt: skip
CODES = {
    "NA among numbers": ("i,j,t / 1,2,1 / 3,NA,1", {}, "1:1-2", "'NA' for a partner"),
    "NA among names": ("i,j,t / ann,bo,1 / cy,NA,1", {}, "1:NA-cy 1:ann-bo", "`missing='NA'`"),
    "NA named": ("i,j,t / ann,bo,1 / cy,NA,1 / bo,cy,NA", {"missing": "NA"}, "1:ann-bo", "time is not known"),
    "Namibia": ('"i","j","t" / "ZA",NA,1 / "BW","ZA",1', {}, "1:BW-ZA 1:NA-ZA", ""),
    "Namibia and weights": ("i,j,n / ZA,NA,1 / BW,ZA,NA", {"missing": "NA"}, "1:NA-ZA", ""),
    "a code for weights": ("i,j,t,n / 8,9,9,1 / 8,10,8,9 / 8,7,8,1", {"missing": 9}, "8:7-8 9:8-9", ""),
    "an unknown year": ("i,j,year / a,b,2001 / b,c,-9", {"missing": -9}, "2001:a-b", "time is not known"),
    "steps like years": ("i,j,step / a,b,1600 / b,c,9999", {}, "1600:a-b 9999:b-c", "`missing=9999`"),
    "a short code among them": ("i,j,t / a,b,2001 / b,c,99", {}, "99:b-c 2001:a-b", "`missing=99`"),
    "a code for weights before an event": ("i,j,t,n / a,b,-1,2 / a,b,0,1 / a,c,0,-1", {"missing": -1}, "-1:a-b*2 0:a-b", ""),
    "an odd wave": ("i,j,wave / a,b,1 / b,c,99", {}, "1:a-b 99:b-c", "`missing=99`"),
    "times before an event": ("i,j,t / a,b,-1 / a,b,0 / a,b,1", {}, "-1:a-b 0:a-b 1:a-b", ""),
    "times around an event": ("i,j,t / a,b,-2 / a,b,-1 / a,b,0 / a,b,1 / a,b,2", {}, "-2:a-b -1:a-b 0:a-b 1:a-b 2:a-b", ""),
    "a countdown": ("i,j,t / a,b,-3 / a,b,-2 / a,b,-1", {}, "-3:a-b -2:a-b -1:a-b", ""),
    "only negative ids": ("i,j,t / -1,-2,1 / -2,-3,1", {}, "1:-1--2 1:-2--3", ""),
    "ids around zero": ("i,j,t / -1,0,1 / 0,1,1 / 2,-2,1", {}, "1:-1-0 1:-2-2 1:0-1", "`missing='-1'`"),
    "a negative id among names": ("i,j,t / -1,a,1 / a,b,1", {}, "1:-1-a 1:a-b", "`missing='-1'`"),
    "negative ids": ("i,j,t / -1,2,1", {"missing": ""}, "1:-1-2", ""),
    "a database's and Stata's blanks": ("i,j,t / 1,2,1 / 3,\\N,1 / 4,.a,1", {}, "1:1-2", "for a partner"),
    "a survey's long codes": ("i,j,t / 11,12,1 / 13,88888,1", {}, "1:11-12 1:13-88888", "`missing='88888'`"),
    "an id like them": ("i,j,t / 51,77,1 / 13,88,1", {}, "1:13-88 1:51-77", ""),
    "a zero among large ids": ("i,j,t / 101,102,1 / 103,0,1", {}, "1:0-103 1:101-102", "`missing='0'`"),
    "that zero named": ("i,j,n / 101,102,2 / 103,0,1", {"missing": 0}, "1:101-102*2", "for a partner"),
    "the year 0": ("i,j,year / a,b,2001 / b,c,0", {}, "0:b-c 2001:a-b", "`missing=0`"),
    "the year 0 named": ("i,j,year / a,b,2001 / b,c,0", {"missing": 0}, "2001:a-b", "time is not known"),
    "a weight like a code": ("i,j,t,n / a,b,1,3 / b,c,1,999", {}, "1:a-b*3 1:b-c*999", "`missing=999`"),
    "a round id": ("i,j,t / 2e+05,7,1 / 200000,8,1", {}, "1:200000-7 1:200000-8", "2e+05"),
    "a rounded id": ("i,j,t / 1.23E+17,7,1", {}, "1:1.23E+17-7", "rounded"),
}  # fmt: skip
ATTENDING = "a,p,1 / b,p,1 / a,q,1 / b,q,1 / c,q,1 / c,r,2 / a,r,2"
SHARED = "1:a-b*2 1:a-c 1:b-c"
TWO_MODES = {
    "by title": ("person,event,t / " + ATTENDING, {"project": "person"}, SHARED + " 2:a-c", ""),
    "the other mode": ("person,event,t / " + ATTENDING, {"project": "event"}, "1:p-q*2", "Left out 1"),
    "by window": ("i,j,t / " + ATTENDING, {"project": "source", "window": 5, "min_weight": 2}, "0:a-b*2 0:a-c*2", "one window"),
    "as one set": ("author,paper / a,p", {"project": False}, "1:a-p", ""),
    "never a target": ("i,j / a,p / b,p / a,q / b,q / c,q / c,p", {}, "1:a-p 1:a-q 1:b-p 1:b-q 1:c-p 1:c-q", "two-mode"),
    "lists of authors": ("paper,authors / p,a; b / q,a; b; c", {"project": "authors"}, SHARED, "several"),
    "KONECT": ("% bip unweighted / 1 1 / 2 1 / 2 2 / 3 2", {"project": "source"}, "1:1-2 1:2-3", ""),
    "Pajek": ("*Vertices 5 3 / 1 a / 2 b / 3 c / *Edges / 1 4 / 4 2 / 1 5 / 2 5 / 3 5", {"project": "rows"}, SHARED, ""),
    "Pajek's matrix": ("*Vertices 5 3 / 1 a / 2 b / 3 c / *Matrix / 1 1 / 1 1 / 0 1", {"project": "rows"}, SHARED, ""),
    "a matrix": (",p,q / a,1,1 / b,1,1 / c,0,1", {"project": "rows"}, SHARED, ""),
    "names on the right": ("p,q, / 1,1,a / 1,1,b / 0,1,c", {"project": "rows"}, SHARED, ""),
    "crosses": ("name,a,b,c / p,x,x, / q,x,x,x", {"project": "columns"}, SHARED, ""),
    "no names": ("1 1 0 0 / 1 1 0 1 / 0 0 1 1", {"project": "rows"}, "1:1-2*2 1:2-3", ""),
}  # fmt: skip
EXPORTS = {
    "Gephi's intervals": ('Source,Target,Interval / a,b,"<[1.0, 2.0]; [4.0, 5.0)>" / b,c,"<[3.0, Infinity]>"', {}, "1:a-b 2:a-b 3:b-c 4:a-b 4:b-c 5:b-c", ""),
    "Gephi's timeset": ('Source,Target,timeset / a,b,"<[1, 3]>"', {}, "1:a-b 2:a-b 3:a-b", "interval"),
    "Gephi's dates": ('Source,Target,timeset / a,b,"<[2020-01-01, 2020-01-05]>" / b,c,<[2020-01-01]>', {}, "2020-01-01:a-b 2020-01-01:b-c 2020-01-05:a-b", ""),
    "Gephi's weights": ('Source,Target,timeset,Weight / a,b,"<[1.0, 2.0]>","<[1.0, 5.0]; [2.0, 7.0]>"', {}, "1:a-b*5 2:a-b*7", ""),
    "Gephi's open starts": ('Source,Target,Interval / a,b,"<(1.0, 1.5]>" / b,c,"<(0.5, 2.0]>" / c,d,"<[0.5, 0.5]>"', {}, "0.5:c-d 1.0:b-c 1.5:a-b 1.5:b-c 2.0:b-c", "a snapshot at each"),
    "ties by wave": ("i,j,tie_t1,tie_t2 / a,b,1,0 / b,c,0,1", {}, "1:a-b 2:b-c", "titled with a time"),
    "KONECT's counts": ("% asym positive / %2 3 3 / 1 2 1 / 2 3 2", {"directed": True}, "1:1-2 1:2-3*2", ""),
    "KONECT's years without weights": ("% sym unweighted / 1 2 2001 / 2 3 2002", {}, "2001:1-2 2002:2-3", ""),
    "KONECT's steps": ("% sym posweighted / 1 2 7 1 / 2 3 8 2", {}, "1:1-2*7 2:2-3*8", ""),
    "Pajek's times before a label": ('*Vertices 2 / *Edges / 2: 1 2 3 [4] l "x [9]"', {}, "4:1-2*3", ""),
    "R's years": ("from,to,X2001,X2002 / a,b,1,0 / b,c,NA,2", {}, "2001:a-b 2002:b-c*2", "not observed"),
    "waves with blanks": ("ego,alter,wave1,wave2 / a,b,1, / b,c,,1", {}, "1:a-b 2:b-c", "no tie"),
    "years under unknown ends": ("p,q,2001,2002 / a,b,1,0 / b,c,0,2", {}, "2001:a-b 2002:b-c*2", "'p'"),
    "numbered waves": ("source,target,1,2,3 / a,b,1,0,1 / b,c,0,3,0", {}, "1:a-b 2:b-c*3 3:a-b", ""),
    "named years": ("i,j,x_2001,x_2002,z_2001,z_2002 / a,b,1,2,3,4", {"weight": ["z_2001", "z_2002"]}, "2001:a-b*3 2002:a-b*4", ""),
}  # fmt: skip
TOTALS = {
    "a row": (",a,b,c / a,0,2,0 / b,2,0,1 / c,0,1,0 / Total,2,3,1", {}, "1:a-b*2 1:b-c", "totals"),
    "both margins": ("i,a,b,c,All / a,0,2,0,2 / b,2,0,1,3 / c,0,1,0,1 / All,2,3,1,6", {}, "1:a-b*2 1:b-c", "totals"),
    "R's margins": ("a b c Sum / a 0 2 0 2 / b 2 0 1 3 / c 0 1 0 1 / Sum 2 3 1 6", {}, "1:a-b*2 1:b-c", "totals"),
    "without a name": (",a,b,c / a,0,2,0 / b,2,0,1 / c,0,1,0 / ,2,3,1", {}, "1:a-b*2 1:b-c", "totals"),
    "a node called All": (",a,b,All / a,0,2,0 / b,2,0,1 / All,0,1,0", {}, "1:All-b 1:a-b*2", ""),
    "a firm called Total": (",BP,Eni,Total / BP,0,2,0 / Eni,2,0,1 / Total,0,1,0", {}, "1:BP-Eni*2 1:Eni-Total", "as a node"),
    "any codes": ("0 1 0 88 / 1 0 0 0 / 0 0 0 0 / 88 0 0 0", {}, "1:1-2 1:1-4*88", "`missing=`"),
}  # fmt: skip
POINTS = {
    "years with points": ("i;j;year / a;b;1.949 / b;c;1.950", {"decimal": ","}, "1949:a-b 1950:b-c", ""),
    "decimals like years": ("i,j,t / a,b,1.949 / b,c,1.950", {"decimal": "."}, "1.949:a-b 1.95:b-c", ""),
    "decimals that may be years": ("i,j,t / a,b,1.949 / b,c,1.950", {}, "1.949:a-b 1.95:b-c", "`decimal=','`"),
    "such decimals in windows": ("i,j,time / a,b,1.625 / b,c,2.000", {"window": 0.5}, "1.5:a-b 2.0:b-c", "`decimal=','`"),
    "seconds with points": ("i,j,t / a,b,980 / b,c,1.200", {}, "1.2:b-c 980.0:a-b", "`decimal=','`"),
    "plain decimals": ("i,j,t / a,b,0.980 / b,c,1.200", {}, "0.98:a-b 1.2:b-c", ""),
    "counts with points": ("i,j,n / a,b,980 / b,c,1.200", {}, "1:a-b*980 1:b-c*1.2", "`decimal=','`"),
    "a matrix of them": (",a,b,c / a,0,35,1.200 / b,35,0,0 / c,1.200,0,0", {}, "1:a-b*35 1:a-c*1.2", "`decimal=','`"),
    "weights to three places": ("i,j,n / a,b,2.345 / b,c,1.200", {}, "1:a-b*2.345 1:b-c*1.2", ""),
}  # fmt: skip
CASES = POINTS | ENDS | LISTS | SPELLS | NO_TIES | CODES | TWO_MODES | EXPORTS | TOTALS


@pytest.mark.parametrize("case", CASES)
def test_what_a_table_means(write, case):
    text, options, expected, words = CASES[case]
    network, said = read_aloud(write(text.replace(" / ", "\n") + "\n"), **options)
    assert brief(network) == expected
    assert words in said if words else not said


@ignore_notices
@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("year,score1,score2 / 1,2,3 / 2,0,1", "`source=`"),
        ("p,q,t,xr1,xr2 / a,b,1,5,7 / b,c,1,7,9", "`source='p'` `target='q'`"),
        ("person1,person2,state1,state2 / a,b,x,x / b,c,x,y", "`source='person1'`"),
        ("i,j,t,war,pact / " + PAIRS.format("1,0", "0,1"), "`weight='war'`"),
        ("i,j,t / 1,2,1 / 3,-9,1", r"`missing=\[-9\]`"),
        ("i,j,year / a,b,2001 / b,c,-9", "line 3.*`missing=-9`"),
        ("i,j,year / a,b,2001 / b,c,9999", "line 3.*`missing=9999`"),
        ("i,j,year / a,b,2001 / b,c,999", "line 3.*`missing=999`"),
        ("i,j,start,end / a,b,2001,2002 / b,c,2001,-9", "line 3.*`missing=-9`"),
        ("i,j,t / a,b,1 / ,c,1", "line 3: the source is empty"),
        ("i,j,t1,t2 / a,b,1,3 / b,c,2,5", "`start=`"),
        ("i,j,year / a,b,1.949 / b,c,1.950", "line 2: 1.949 may be a year.*`decimal=','`"),
        ("i;j;start_year;end_year / a;b;1.949; / b;c;1.950;2.001", "1.949 may be a year"),
        ("i,j,start,duration / a,b,1,2 / b,c,,2", "line 3: a duration needs a start"),
        ("plant,bee,t,visits / a,p,1,3 / b,q,1,4", "`source='plant'` `target='bee'`"),
        ("1 2 3 4 / 2 3 / 3 4 5 / 4 5", "one pair a row"),
        ("*node data / ID sex / a m / *tie data / from to / a b", "VNA"),
        ("user_id,movie_id,t / 1,1,1 / 2,1,1 / 2,3,1", "two-mode.*`project='user_id'`"),
        ("bill,legislator,party,year / h1,a,x,1 / h1,b,y,1", "two-mode"),
        ("author,paper / a,p / b,p", "two-mode"),
        (",p,q / a,1,1 / b,1,1 / c,0,1", "two-mode.*`project='rows'`"),
        (",p,q / a,1,0 / b,1,1", "two-mode"),
        ("name,p,q / a,1,1 / b,1,1 / c,0,1", "two-mode"),
        ("pupil,club1,club2 / a,1,1 / b,1,0 / c,0,1", "two-mode"),
        ("name,event,t / a,p,1 / b,p,1", "`project='name'`"),
        ("*Vertices 3 2 / *Edges / 1 3 / 2 3", "two-mode"),
    ],
)
def test_what_is_open_names_the_option_that_settles_it(write, text, words):
    with pytest.raises(ValueError, match=words):
        read_network(write(text.replace(" / ", "\n") + "\n"))


@ignore_notices
def test_a_row_without_a_tie_shows_who_was_there(write):
    assert presence(read_network(write("i,j,t\na,b,1\nc,,1\n"))) == [["a", "b", "c"]]
    alone = read_network(write("author,paper\na,p\nb,p\nc,q\n"), project="author")
    assert presence(alone) == [["a", "b", "c"]]


@ignore_notices
def test_frames_and_graphs_mean_the_same_as_files():
    frame = pd.DataFrame({"from": [1, 2, 3], "to": [[2, 3], [3], []], "t": 1})
    assert brief(DynamicNetwork(frame)) == "1:1-2 1:1-3 1:2-3"
    graph = nx.davis_southern_women_graph()
    expected = nx.bipartite.weighted_projected_graph(graph, graph.graph["top"])
    network = DynamicNetwork(graph, project="source")
    assert (network.to_numpy()[0] == nx.to_numpy_array(expected, network.nodes)).all()
    assert "two-mode" in read_aloud([graph])[1]


@ignore_notices
def test_traits_of_ones_and_zeros_beside_a_network_are_no_second_mode(write, tmp_path):
    write("i,j\na,b\n")
    write("pupil,girl,smokes\na,1,0\nb,0,0\nc,0,1\n", "attributes.csv")
    assert read_network(tmp_path).attributes["girl"].tolist() == [1, 0]


def test_gephis_node_table_says_who_is_there(write):
    nodes = write('Id,timeset\na,"<[1, 2, 3]>"\nb,"<[1, 2]>"\nc,<[2]>\n', "nodes.csv")
    network = read_network(write("i,j,t\na,b,1\na,b,2\n"), nodes=nodes, window=1)
    assert presence(network) == [["a", "b"], ["a", "b", "c"]]


@ignore_notices
def test_a_nodexl_workbook_with_all_its_sheets(tmp_path):
    sheets = {
        "Edges": {"Vertex 1": list("aab"), "Vertex 2": list("bcc"), "Visibility": ["", "Skip", ""]},
        "Vertices": {"Vertex": list("abc"), "ID": [3, 4, 5], "Team": list("xxy")},
        "Group Edges": {"Group 1": ["G1"], "Group 2": ["G2"], "Edges": [1]},
    }
    with pd.ExcelWriter(tmp_path / "graph.xlsx") as book:
        for title, columns in sheets.items():
            pd.DataFrame(columns).to_excel(book, sheet_name=title, startrow=1, index=False)
            book.sheets[title]["C1"] = "Visual Properties"
    network = read_network(tmp_path / "graph.xlsx")
    assert (brief(network), network.attributes["Team"].tolist()) == ("1:a-b 1:b-c", list("xxy"))

    book = openpyxl.load_workbook(tmp_path / "graph.xlsx")
    book["Edges"]["A2"] = "Who"
    book.save(tmp_path / "graph.xlsx")
    with pytest.raises(ValueError, match="no column 'Vertex 1'"):
        read_network(tmp_path / "graph.xlsx")
    named = read_network(tmp_path / "graph.xlsx", sheet="Edges", source="Who", target="Vertex 2")
    assert named.nodes == network.nodes
