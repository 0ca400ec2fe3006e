"""Small made-up files in the layouts that need no settings."""

TEMPLATES = {
    "stays": """\
unit,site,rack,slot,zone,installed,removed,failure,batch
EXAMPLE-001,North,R1,1,Cool,2021-01-15,2023-03-20,yes,First
EXAMPLE-004,North,R1,1,Cool,2023-03-20,,,Second
EXAMPLE-002,North,R1,2,Cool,2021-01-15,,,First
EXAMPLE-003,North,R2,1,Hot,2021-01-15,2024-06-28,no,First
EXAMPLE-005,North,R2,1,Hot,2024-06-28,,,Second
""",
    "log": """\
date,site,rack,slot,failure
2022-11-14,Example,R1,2,Memory
2023-03-20,Example,R1,1,Power
2023-09-02,Example,R2,1,Power
""",
    "inventory": """\
unit,site,rack,slot,installed,material
EXAMPLE-001,North,R1,1,2021-01-15,Steel
EXAMPLE-002,North,R1,2,2021-06-01,Plastic
""",
    "snapshots": """\
date,unit,rack,slot,hours,failure
2024-03-14,EXAMPLE-001,R1,1,17520,0
2024-03-14,EXAMPLE-002,R1,2,8760,0
2024-03-15,EXAMPLE-001,R1,1,17544,1
2024-03-15,EXAMPLE-002,R1,2,8784,0
2024-03-16,EXAMPLE-003,R1,1,0,0
2024-03-16,EXAMPLE-002,R1,2,8808,0
""",
    "durations": """\
unit,years,failed,entry
EXAMPLE-001,21,1,15
EXAMPLE-002,40,0,0
""",
    "events": """\
unit,time,kind
EXAMPLE-001,2023-03-20,Power
EXAMPLE-002,2022-11-14,Memory
""",
    "panel": """\
site,rack,slot,zone,period,age_years,failure,replaced
Example,R1,1,Cool,2023-01-01,2.5,0,0
Example,R1,1,Cool,2023-04-01,2.75,1,1
Example,R1,1,Cool,2023-07-01,0.1,0,0
Example,R1,2,Cool,2023-01-01,1.5,0,0
Example,R1,2,Cool,2023-04-01,1.75,0,0
Example,R1,2,Cool,2023-07-01,2,0,1
""",
}
