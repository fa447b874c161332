-- A journal that release cba4bd0 wrote on the simulator. Never change this file.
-- Gripper 2 is left out, and the camera has seen every second target as empty. That has stopped
-- the line, and a miss of gripper 1 has then ended the job in a half-filled target.
PRAGMA application_id = 1347439180;
PRAGMA user_version = 3;
BEGIN TRANSACTION;
CREATE TABLE alarms (
        id INTEGER PRIMARY KEY,
        code TEXT NOT NULL,
        facts TEXT NOT NULL,
        severity TEXT NOT NULL,
        detail TEXT NOT NULL,
        times INTEGER NOT NULL,
        opened_at TEXT NOT NULL,
        closed_at TEXT,
        UNIQUE (opened_at, code, facts)
    );
INSERT INTO "alarms" VALUES(1,'left_out_for_misses','{"grippers": "2"}','warning','Gripper 2 is left out, because it kept coming up empty. Check it. Then acknowledge, or leave automatic mode and enter it again.',1,'2026-01-05T08:00:55.200+00:00',NULL);
CREATE TABLE guards (id INTEGER PRIMARY KEY CHECK (id = 1), state TEXT NOT NULL);
INSERT INTO "guards" VALUES(1,'{"suspicion":{"gripper_misses 2":3.0,"target":2.0,"gripper_misses 1":1.0},"recent":{"supply 1":[{"gap_percent":8.3,"checksum":386777165},{"gap_percent":16.7,"checksum":3304116216}],"target 1":[{"gap_percent":20.8,"checksum":278590762},{"gap_percent":12.5,"checksum":2668546822},{"gap_percent":12.5,"checksum":2279846631},{"gap_percent":20.8,"checksum":4076781022},{"gap_percent":20.8,"checksum":2721945292},{"gap_percent":16.7,"checksum":2771191401},{"gap_percent":8.3,"checksum":3573344166},{"gap_percent":16.7,"checksum":2441263390}]},"last":{"target":{"epoch":3255389357,"number":10,"recipe":1,"came_in":{"rows":["1111","1112","1210","1101","1111","1111"]},"cells":{"rows":["1111","1111","1011","1101","1111","1111"]},"arrivals":10,"lot":"LOT-3","finished":false,"was_absent":false,"overruled":[],"was_seen_fresh":false,"broken_off":[]},"supply":{"epoch":3255389357,"number":2,"recipe":1,"came_in":{"rows":["0120","1111","1111","1111","1111","1211"]},"cells":{"rows":["0020","0000","00?1","1111","1111","1211"]},"arrivals":1,"lot":"LOT-2","finished":false,"was_absent":false,"overruled":[],"was_seen_fresh":false,"broken_off":[]}},"misses":[{"kind":"supply","number":2,"cell":[3,3],"gripper":1}],"grippers_out":[{"gripper":2,"code":"gripper_misses"}],"operator":{"epoch":3255389357,"acknowledged":0,"ready":true,"has_left_automatic":false},"load_sensors":0,"stops":1}');
CREATE TABLE jobs (
        id INTEGER PRIMARY KEY,
        epoch INTEGER NOT NULL,
        number INTEGER NOT NULL,
        target INTEGER NOT NULL,
        supply INTEGER NOT NULL,
        recipe INTEGER NOT NULL,
        crc INTEGER NOT NULL,
        waypoints TEXT NOT NULL,
        start_x_mm REAL NOT NULL,
        start_y_mm REAL NOT NULL,
        fixed_order_ratio REAL NOT NULL,
        planning_seconds REAL NOT NULL,
        plan_inputs TEXT NOT NULL,
        state TEXT NOT NULL,
        rejection TEXT,
        waypoints_done INTEGER NOT NULL,
        travel_mm REAL NOT NULL,
        working_seconds REAL NOT NULL,
        opened_at TEXT NOT NULL,
        closed_at TEXT, predicted_seconds REAL NOT NULL DEFAULT 0, dropped TEXT NOT NULL DEFAULT '[]', failed_grippers INTEGER NOT NULL DEFAULT 0,
        UNIQUE (epoch, number)
    );
INSERT INTO "jobs" VALUES(1,3255389357,1,1,1,1,3988613890,'[[438542,233125,3,1,4,2],[300000,30000,4,1,0,0],[15625,514375,1,1,1,1],[88542,454375,1,2,1,2],[511458,420625,2,1,2,3],[438542,360625,2,2,2,2],[161458,514375,1,1,1,3],[234375,454375,1,2,1,4],[438542,233125,2,1,4,2],[365625,173125,2,2,4,1],[15625,420625,1,1,2,1],[511458,139375,2,1,5,3],[0,0,5,0,0,0]]',0.0,0.0,1.0,0.0,'{"plugpath":"0.1.0","planner":{"algorithm":"csm","horizon":"tray","objective":"length","culls":"first","seed":0,"time_limit_seconds":2.0},"machine":{"home_mm":[0.0,0.0],"waste_bin_mm":[300.0,0.0],"speed_mm_per_second":500.0,"limits_mm":[[0.0,-30.0],[600.0,530.0]],"gripper_offsets_mm":[[0.0,-30.0],[0.0,30.0]],"grippers_off":[],"return_home":true,"simultaneous_tolerance_mm":null,"action_seconds":{"pick":0.6,"place":0.6,"cull":0.6,"discard":0.3}},"supply":{"grid":["1111","1111","1111","1111","1100","1111"],"first_cell_mm":[15.625,484.375],"end_of_first_row_mm":[234.375,484.375],"end_of_first_column_mm":[15.625,15.625]},"target":{"grid":["1111","1001","1111","0211","1101","1111"],"first_cell_mm":[365.625,484.375],"end_of_first_row_mm":[584.375,484.375],"end_of_first_column_mm":[365.625,15.625]},"cull_weak":true,"head_mm":[0.0,0.0],"gripper_loads":["nothing","nothing"]}','done',NULL,13,4.25295076124514707764e+03,15.47,'2026-01-05T08:00:04.100+00:00','2026-01-05T08:00:19.600+00:00',1.54059015224902928764e+01,'[]',0);
INSERT INTO "jobs" VALUES(2,3255389357,2,2,1,1,1301442487,'[[365625,514375,3,1,1,1],[300000,30000,4,1,0,0],[88542,420625,1,1,2,2],[161458,360625,1,2,2,3],[584375,514375,2,1,1,4],[365625,454375,2,2,1,1],[234375,420625,1,1,2,4],[438542,326875,2,1,3,2],[0,0,5,0,0,0]]',0.0,0.0,1.0,0.0,'{"plugpath":"0.1.0","planner":{"algorithm":"csm","horizon":"tray","objective":"length","culls":"first","seed":0,"time_limit_seconds":2.0},"machine":{"home_mm":[0.0,0.0],"waste_bin_mm":[300.0,0.0],"speed_mm_per_second":500.0,"limits_mm":[[0.0,-30.0],[600.0,530.0]],"gripper_offsets_mm":[[0.0,-30.0],[0.0,30.0]],"grippers_off":[],"return_home":true,"simultaneous_tolerance_mm":null,"action_seconds":{"pick":0.6,"place":0.6,"cull":0.6,"discard":0.3}},"supply":{"grid":["0000","0111","1111","1111","1100","1111"],"first_cell_mm":[15.625,484.375],"end_of_first_row_mm":[234.375,484.375],"end_of_first_column_mm":[15.625,15.625]},"target":{"grid":["2110","1111","1011","1111","1111","1111"],"first_cell_mm":[365.625,484.375],"end_of_first_row_mm":[584.375,484.375],"end_of_first_column_mm":[365.625,15.625]},"cull_weak":true,"head_mm":[0.0,0.0],"gripper_loads":["nothing","nothing"]}','done',NULL,9,3.24246752022431155627e+03,11.02,'2026-01-05T08:00:22.700+00:00','2026-01-05T08:00:33.800+00:00',1.09849350404486241212e+01,'[]',0);
INSERT INTO "jobs" VALUES(3,3255389357,3,3,1,1,1880946359,'[[365625,45625,3,1,6,1],[300000,30000,4,1,0,0],[15625,326875,1,1,3,1],[88542,266875,1,2,3,2],[511458,233125,2,1,4,3],[365625,173125,2,2,4,1],[161458,326875,1,1,3,3],[365625,45625,2,1,6,1],[0,0,5,0,0,0]]',0.0,0.0,1.0,0.0,'{"plugpath":"0.1.0","planner":{"algorithm":"csm","horizon":"tray","objective":"length","culls":"first","seed":0,"time_limit_seconds":2.0},"machine":{"home_mm":[0.0,0.0],"waste_bin_mm":[300.0,0.0],"speed_mm_per_second":500.0,"limits_mm":[[0.0,-30.0],[600.0,530.0]],"gripper_offsets_mm":[[0.0,-30.0],[0.0,30.0]],"grippers_off":[],"return_home":true,"simultaneous_tolerance_mm":null,"action_seconds":{"pick":0.6,"place":0.6,"cull":0.6,"discard":0.3}},"supply":{"grid":["0000","0000","1111","1111","1100","1111"],"first_cell_mm":[15.625,484.375],"end_of_first_row_mm":[234.375,484.375],"end_of_first_column_mm":[15.625,15.625]},"target":{"grid":["1111","1111","1111","0101","1111","2111"],"first_cell_mm":[365.625,484.375],"end_of_first_row_mm":[584.375,484.375],"end_of_first_column_mm":[365.625,15.625]},"cull_weak":true,"head_mm":[0.0,0.0],"gripper_loads":["nothing","nothing"]}','missed',NULL,3,9.41450296813411114261e+02,4.0,'2026-01-05T08:00:36.900+00:00','2026-01-05T08:00:41.000+00:00',9.48998320442909,'[]',2);
INSERT INTO "jobs" VALUES(4,3255389357,4,3,1,1,968859057,'[[365625,233125,2,1,4,1],[161458,326875,1,1,3,3],[234375,266875,1,2,3,4],[511458,233125,2,1,4,3],[365625,-14375,2,2,6,1],[0,0,5,0,0,0]]',88.542,266.875,1.0,0.0,'{"plugpath":"0.1.0","planner":{"algorithm":"csm","horizon":"tray","objective":"length","culls":"first","seed":0,"time_limit_seconds":2.0},"machine":{"home_mm":[0.0,0.0],"waste_bin_mm":[300.0,0.0],"speed_mm_per_second":500.0,"limits_mm":[[0.0,-30.0],[600.0,530.0]],"gripper_offsets_mm":[[0.0,-30.0],[0.0,30.0]],"grippers_off":[],"return_home":true,"simultaneous_tolerance_mm":null,"action_seconds":{"pick":0.6,"place":0.6,"cull":0.6,"discard":0.3}},"supply":{"grid":["0000","0000","0?11","1111","1100","1111"],"first_cell_mm":[15.625,484.375],"end_of_first_row_mm":[234.375,484.375],"end_of_first_column_mm":[15.625,15.625]},"target":{"grid":["1111","1111","1111","0101","1111","0111"],"first_cell_mm":[365.625,484.375],"end_of_first_row_mm":[584.375,484.375],"end_of_first_column_mm":[365.625,15.625]},"cull_weak":true,"head_mm":[88.542,266.875],"gripper_loads":["seedling","nothing"]}','missed',NULL,2,598.22263773785,3.0,'2026-01-05T08:00:41.000+00:00','2026-01-05T08:00:44.100+00:00',6.06106012338766753089e+00,'[]',2);
INSERT INTO "jobs" VALUES(5,3255389357,5,3,1,1,4130280767,'[[365625,45625,2,1,6,1],[15625,233125,1,1,4,1],[511458,233125,2,1,4,3],[0,0,5,0,0,0]]',234.375,266.875,1.0,0.0,'{"plugpath":"0.1.0","planner":{"algorithm":"csm","horizon":"tray","objective":"length","culls":"first","seed":0,"time_limit_seconds":2.0},"machine":{"home_mm":[0.0,0.0],"waste_bin_mm":[300.0,0.0],"speed_mm_per_second":500.0,"limits_mm":[[0.0,-30.0],[600.0,530.0]],"gripper_offsets_mm":[[0.0,-30.0],[0.0,30.0]],"grippers_off":[],"return_home":true,"simultaneous_tolerance_mm":null,"action_seconds":{"pick":0.6,"place":0.6,"cull":0.6,"discard":0.3}},"supply":{"grid":["0000","0000","0?0?","1111","1100","1111"],"first_cell_mm":[15.625,484.375],"end_of_first_row_mm":[234.375,484.375],"end_of_first_column_mm":[15.625,15.625]},"target":{"grid":["1111","1111","1111","1101","1111","0111"],"first_cell_mm":[365.625,484.375],"end_of_first_row_mm":[584.375,484.375],"end_of_first_column_mm":[365.625,15.625]},"cull_weak":true,"head_mm":[234.375,266.875],"gripper_loads":["seedling","nothing"]}','done',NULL,4,1.71222593271107416511e+03,5.25,'2026-01-05T08:00:44.100+00:00','2026-01-05T08:00:49.400+00:00',5.22445186542214834446e+00,'[]',0);
INSERT INTO "jobs" VALUES(6,3255389357,6,4,1,1,1359299542,'[[365625,233125,3,1,4,1],[511458,-14375,3,2,6,3],[300000,30000,4,1,0,0],[300000,-30000,4,2,0,0],[88542,233125,1,1,4,2],[161458,173125,1,2,4,3],[365625,420625,2,1,2,1],[584375,173125,2,2,4,4],[234375,233125,1,1,4,4],[15625,79375,1,2,5,1],[365625,233125,2,1,4,1],[584375,79375,2,2,5,4],[88542,139375,1,1,5,2],[511458,45625,2,1,6,3],[0,0,5,0,0,0]]',0.0,0.0,1.0,0.0,'{"plugpath":"0.1.0","planner":{"algorithm":"csm","horizon":"tray","objective":"length","culls":"first","seed":0,"time_limit_seconds":2.0},"machine":{"home_mm":[0.0,0.0],"waste_bin_mm":[300.0,0.0],"speed_mm_per_second":500.0,"limits_mm":[[0.0,-30.0],[600.0,530.0]],"gripper_offsets_mm":[[0.0,-30.0],[0.0,30.0]],"grippers_off":[],"return_home":true,"simultaneous_tolerance_mm":null,"action_seconds":{"pick":0.6,"place":0.6,"cull":0.6,"discard":0.3}},"supply":{"grid":["0000","0000","0?0?","0111","1100","1111"],"first_cell_mm":[15.625,484.375],"end_of_first_row_mm":[234.375,484.375],"end_of_first_column_mm":[15.625,15.625]},"target":{"grid":["1111","0111","1111","2110","1110","1121"],"first_cell_mm":[365.625,484.375],"end_of_first_row_mm":[584.375,484.375],"end_of_first_column_mm":[365.625,15.625]},"cull_weak":true,"head_mm":[0.0,0.0],"gripper_loads":["nothing","nothing"]}','missed',NULL,1,7.2089206197702662849e+02,2.65,'2026-01-05T08:00:52.500+00:00','2026-01-05T08:00:55.200+00:00',1.73967385814872663729e+01,'[]',2);
INSERT INTO "jobs" VALUES(7,3255389357,7,4,1,1,1650770986,'[[300000,30000,4,1,0,0],[511458,45625,3,1,6,3],[300000,30000,4,1,0,0],[88542,326875,1,1,3,2],[365625,420625,2,1,2,1],[234375,326875,1,1,3,4],[584375,233125,2,1,4,4],[88542,233125,1,1,4,2],[365625,233125,2,1,4,1],[161458,233125,1,1,4,3],[584375,139375,2,1,5,4],[234375,233125,1,1,4,4],[511458,45625,2,1,6,3],[0,0,5,0,0,0]]',511.458,-14.375,1.05640408108489114447e+00,0.0,'{"plugpath":"0.1.0","planner":{"algorithm":"csm","horizon":"tray","objective":"length","culls":"first","seed":0,"time_limit_seconds":2.0},"machine":{"home_mm":[0.0,0.0],"waste_bin_mm":[300.0,0.0],"speed_mm_per_second":500.0,"limits_mm":[[0.0,-30.0],[600.0,530.0]],"gripper_offsets_mm":[[0.0,-30.0],[0.0,30.0]],"grippers_off":[2],"return_home":true,"simultaneous_tolerance_mm":null,"action_seconds":{"pick":0.6,"place":0.6,"cull":0.6,"discard":0.3}},"supply":{"grid":["0000","0000","0101","0111","1100","1111"],"first_cell_mm":[15.625,484.375],"end_of_first_row_mm":[234.375,484.375],"end_of_first_column_mm":[15.625,15.625]},"target":{"grid":["1111","0111","1111","0110","1110","1121"],"first_cell_mm":[365.625,484.375],"end_of_first_row_mm":[584.375,484.375],"end_of_first_column_mm":[365.625,15.625]},"cull_weak":true,"head_mm":[511.458,-14.375],"gripper_loads":["waste","nothing"]}','done',NULL,14,4.4414180555024731804e+03,16.15,'2026-01-05T08:00:55.200+00:00','2026-01-05T08:01:11.400+00:00',1.60828361110049442572e+01,'[]',0);
INSERT INTO "jobs" VALUES(8,3255389357,8,5,1,1,869334609,'[[584375,326875,3,1,3,4],[300000,30000,4,1,0,0],[15625,139375,1,1,5,1],[584375,326875,2,1,3,4],[88542,139375,1,1,5,2],[365625,326875,2,1,3,1],[15625,45625,1,1,6,1],[511458,233125,2,1,4,3],[88542,45625,1,1,6,2],[438542,139375,2,1,5,2],[161458,45625,1,1,6,3],[511458,45625,2,1,6,3],[0,0,5,0,0,0]]',0.0,0.0,1.0,0.0,'{"plugpath":"0.1.0","planner":{"algorithm":"csm","horizon":"tray","objective":"length","culls":"first","seed":0,"time_limit_seconds":2.0},"machine":{"home_mm":[0.0,0.0],"waste_bin_mm":[300.0,0.0],"speed_mm_per_second":500.0,"limits_mm":[[0.0,-30.0],[600.0,530.0]],"gripper_offsets_mm":[[0.0,-30.0],[0.0,30.0]],"grippers_off":[2],"return_home":true,"simultaneous_tolerance_mm":null,"action_seconds":{"pick":0.6,"place":0.6,"cull":0.6,"discard":0.3}},"supply":{"grid":["0000","0000","0000","0000","1100","1111"],"first_cell_mm":[15.625,484.375],"end_of_first_row_mm":[234.375,484.375],"end_of_first_column_mm":[15.625,15.625]},"target":{"grid":["1111","1111","0112","1101","1011","1101"],"first_cell_mm":[365.625,484.375],"end_of_first_row_mm":[584.375,484.375],"end_of_first_column_mm":[365.625,15.625]},"cull_weak":true,"head_mm":[0.0,0.0],"gripper_loads":["nothing","nothing"]}','done',NULL,13,5.80894823490484304767e+03,18.57,'2026-01-05T08:01:14.500+00:00','2026-01-05T08:01:33.100+00:00',1.85178964698096848451e+01,'[]',0);
INSERT INTO "jobs" VALUES(9,3255389357,9,6,1,1,3904754509,'[[584375,514375,3,1,1,4],[300000,30000,4,1,0,0],[234375,45625,1,1,6,4],[584375,514375,2,1,1,4],[0,0,5,0,0,0]]',0.0,0.0,1.0,0.0,'{"plugpath":"0.1.0","planner":{"algorithm":"csm","horizon":"tray","objective":"length","culls":"first","seed":0,"time_limit_seconds":2.0},"machine":{"home_mm":[0.0,0.0],"waste_bin_mm":[300.0,0.0],"speed_mm_per_second":500.0,"limits_mm":[[0.0,-30.0],[600.0,530.0]],"gripper_offsets_mm":[[0.0,-30.0],[0.0,30.0]],"grippers_off":[2],"return_home":true,"simultaneous_tolerance_mm":null,"action_seconds":{"pick":0.6,"place":0.6,"cull":0.6,"discard":0.3}},"supply":{"grid":["0000","0000","0000","0000","0000","0001"],"first_cell_mm":[15.625,484.375],"end_of_first_row_mm":[234.375,484.375],"end_of_first_column_mm":[15.625,15.625]},"target":{"grid":["1112","1111","2110","1111","1101","1111"],"first_cell_mm":[365.625,484.375],"end_of_first_row_mm":[584.375,484.375],"end_of_first_column_mm":[365.625,15.625]},"cull_weak":true,"head_mm":[0.0,0.0],"gripper_loads":["nothing","nothing"]}','done',NULL,5,2.77116163021718330135e+03,7.67,'2026-01-05T08:01:36.200+00:00','2026-01-05T08:01:43.900+00:00',7.64232326043436671625e+00,'[]',0);
INSERT INTO "jobs" VALUES(10,3255389357,10,6,2,1,952767945,'[[365625,326875,3,1,3,1],[300000,30000,4,1,0,0],[88542,514375,1,1,1,2],[584375,326875,2,1,3,4],[15625,420625,1,1,2,1],[365625,326875,2,1,3,1],[88542,420625,1,1,2,2],[511458,139375,2,1,5,3],[0,0,5,0,0,0]]',0.0,0.0,1.0,0.0,'{"plugpath":"0.1.0","planner":{"algorithm":"csm","horizon":"tray","objective":"length","culls":"first","seed":0,"time_limit_seconds":2.0},"machine":{"home_mm":[0.0,0.0],"waste_bin_mm":[300.0,0.0],"speed_mm_per_second":500.0,"limits_mm":[[0.0,-30.0],[600.0,530.0]],"gripper_offsets_mm":[[0.0,-30.0],[0.0,30.0]],"grippers_off":[2],"return_home":true,"simultaneous_tolerance_mm":null,"action_seconds":{"pick":0.6,"place":0.6,"cull":0.6,"discard":0.3}},"supply":{"grid":["0120","1111","1111","1111","1111","1211"],"first_cell_mm":[15.625,484.375],"end_of_first_row_mm":[234.375,484.375],"end_of_first_column_mm":[15.625,15.625]},"target":{"grid":["1111","1111","2110","1111","1101","1111"],"first_cell_mm":[365.625,484.375],"end_of_first_row_mm":[584.375,484.375],"end_of_first_column_mm":[365.625,15.625]},"cull_weak":true,"head_mm":[0.0,0.0],"gripper_loads":["nothing","nothing"]}','done',NULL,9,4.12238188212125078284e+03,12.8,'2026-01-05T08:01:52.300+00:00','2026-01-05T08:02:05.200+00:00',1.27447637642425029016e+01,'[]',0);
INSERT INTO "jobs" VALUES(11,3255389357,11,8,2,1,1348795842,'[[161458,420625,1,1,2,3],[365625,326875,2,1,3,1],[234375,420625,1,1,2,4],[365625,233125,2,1,4,1],[0,0,5,0,0,0]]',0.0,0.0,1.0,0.0,'{"plugpath":"0.1.0","planner":{"algorithm":"csm","horizon":"tray","objective":"length","culls":"first","seed":0,"time_limit_seconds":2.0},"machine":{"home_mm":[0.0,0.0],"waste_bin_mm":[300.0,0.0],"speed_mm_per_second":500.0,"limits_mm":[[0.0,-30.0],[600.0,530.0]],"gripper_offsets_mm":[[0.0,-30.0],[0.0,30.0]],"grippers_off":[2],"return_home":true,"simultaneous_tolerance_mm":null,"action_seconds":{"pick":0.6,"place":0.6,"cull":0.6,"discard":0.3}},"supply":{"grid":["0020","0011","1111","1111","1111","1211"],"first_cell_mm":[15.625,484.375],"end_of_first_row_mm":[234.375,484.375],"end_of_first_column_mm":[15.625,15.625]},"target":{"grid":["1111","1111","0111","0111","1111","1111"],"first_cell_mm":[365.625,484.375],"end_of_first_row_mm":[584.375,484.375],"end_of_first_column_mm":[365.625,15.625]},"cull_weak":true,"head_mm":[0.0,0.0],"gripper_loads":["nothing","nothing"]}','done',NULL,5,1.49900062814912485003e+03,5.42,'2026-01-05T08:02:11.700+00:00','2026-01-05T08:02:17.200+00:00',5.39800125629824911754e+00,'[]',0);
INSERT INTO "jobs" VALUES(12,3255389357,12,10,2,1,2919480293,'[[584375,420625,3,1,2,4],[300000,30000,4,1,0,0],[438542,326875,3,1,3,2],[300000,30000,4,1,0,0],[15625,326875,1,1,3,1],[584375,420625,2,1,2,4],[88542,326875,1,1,3,2],[584375,326875,2,1,3,4],[161458,326875,1,1,3,3],[438542,326875,2,1,3,2],[234375,326875,1,1,3,4],[511458,233125,2,1,4,3],[0,0,5,0,0,0]]',0.0,0.0,1.0,0.0,'{"plugpath":"0.1.0","planner":{"algorithm":"csm","horizon":"tray","objective":"length","culls":"first","seed":0,"time_limit_seconds":2.0},"machine":{"home_mm":[0.0,0.0],"waste_bin_mm":[300.0,0.0],"speed_mm_per_second":500.0,"limits_mm":[[0.0,-30.0],[600.0,530.0]],"gripper_offsets_mm":[[0.0,-30.0],[0.0,30.0]],"grippers_off":[2],"return_home":true,"simultaneous_tolerance_mm":null,"action_seconds":{"pick":0.6,"place":0.6,"cull":0.6,"discard":0.3}},"supply":{"grid":["0020","0000","1111","1111","1111","1211"],"first_cell_mm":[15.625,484.375],"end_of_first_row_mm":[234.375,484.375],"end_of_first_column_mm":[15.625,15.625]},"target":{"grid":["1111","1112","1210","1101","1111","1111"],"first_cell_mm":[365.625,484.375],"end_of_first_row_mm":[584.375,484.375],"end_of_first_column_mm":[365.625,15.625]},"cull_weak":true,"head_mm":[0.0,0.0],"gripper_loads":["nothing","nothing"]}','missed',NULL,8,4.26930232433786841297e+03,13.39,'2026-01-05T08:02:23.700+00:00','2026-01-05T08:02:37.100+00:00',1.78102979896075872545e+01,'[]',1);
CREATE TABLE line (
        id INTEGER PRIMARY KEY CHECK (id = 1),
        epoch INTEGER NOT NULL,
        boot_count INTEGER NOT NULL,
        last_job INTEGER NOT NULL,
        highest_tray INTEGER NOT NULL
    , finished_target INTEGER NOT NULL DEFAULT 0, picked_for_recipe INTEGER NOT NULL DEFAULT 0);
INSERT INTO "line" VALUES(1,3255389357,1,12,10,0,1);
CREATE TABLE stops (
        id INTEGER PRIMARY KEY,
        code TEXT NOT NULL,
        subject TEXT NOT NULL,
        detail TEXT NOT NULL,
        opened_at TEXT NOT NULL,
        closed_at TEXT
    );
INSERT INTO "stops" VALUES(1,'unlikely_targets','','The picture of target tray 11 is doubted, as was one before it: it shows 100% gaps, but the last 8 trays had 8 to 21%. If the trays really are like that, allow it in recipes.1.expected_gap_percent, and reload.','2026-01-05T08:02:26.400+00:00',NULL);
CREATE TABLE trays (
        id INTEGER PRIMARY KEY,
        epoch INTEGER NOT NULL,
        kind TEXT NOT NULL,
        number INTEGER NOT NULL,
        recipe INTEGER NOT NULL,
        inspected TEXT NOT NULL,
        cells TEXT NOT NULL,
        outcome TEXT,
        seedlings INTEGER NOT NULL,
        culls INTEGER NOT NULL,
        travel_mm REAL NOT NULL,
        fixed_order_mm REAL NOT NULL,
        working_seconds REAL NOT NULL,
        opened_at TEXT NOT NULL,
        closed_at TEXT, predicted_seconds REAL NOT NULL DEFAULT 0, came_in TEXT, lot TEXT NOT NULL DEFAULT '', doubt TEXT NOT NULL DEFAULT '', overruled_cells INTEGER NOT NULL DEFAULT 0, found_seedlings INTEGER NOT NULL DEFAULT 0,
        UNIQUE (epoch, kind, number)
    );
INSERT INTO "trays" VALUES(1,3255389357,'supply',1,1,'1111
1111
1111
1111
1100
1111','0000
0000
0000
0000
0000
0000','used_up',22,7,2.4489737131333320576e+04,2.47402512354677819525e+04,83.78,'2026-01-05T08:00:00.600+00:00','2026-01-05T08:01:43.900+00:00',8.0201807950981461202e+01,NULL,'LOT-1','',0,0);
INSERT INTO "trays" VALUES(2,3255389357,'target',1,1,'1111
1001
1111
0211
1101
1111','1111
1111
1111
1111
1111
1111','complete',5,1,4.25295076124514707764e+03,4.25295076124514707764e+03,15.47,'2026-01-05T08:00:01.000+00:00','2026-01-05T08:00:19.600+00:00',1.54059015224902928764e+01,NULL,'LOT-1','',0,0);
INSERT INTO "trays" VALUES(3,3255389357,'target',2,1,'2110
1111
1011
1111
1111
1111','1111
1111
1111
1111
1111
1111','complete',3,1,3.24246752022431155627e+03,3.24246752022431155627e+03,11.02,'2026-01-05T08:00:04.400+00:00','2026-01-05T08:00:33.800+00:00',1.09849350404486241212e+01,NULL,'LOT-1','',0,0);
INSERT INTO "trays" VALUES(4,3255389357,'target',3,1,'1111
1111
1111
0101
1111
2111','1111
1111
1111
1111
1111
1111','complete',3,1,3.25189886726233544312e+03,3.25189886726233544312e+03,12.25,'2026-01-05T08:00:23.000+00:00','2026-01-05T08:00:49.400+00:00',10.4081329746944,NULL,'LOT-1','',0,0);
INSERT INTO "trays" VALUES(5,3255389357,'target',4,1,'1111
0111
1111
2110
1110
1121','1111
1111
1111
1111
1111
1111','complete',5,2,5162.3101174795,5.41282422161396152646e+03,1.87999999999999971578e+01,'2026-01-05T08:00:37.200+00:00','2026-01-05T08:01:11.400+00:00',1.72426186831040944018e+01,NULL,'LOT-1','',0,0);
INSERT INTO "trays" VALUES(6,3255389357,'target',5,1,'1111
1111
0112
1101
1011
1101','1111
1111
1111
1111
1111
1111','complete',5,1,5.80894823490484304767e+03,5.80894823490484304767e+03,18.57,'2026-01-05T08:00:52.800+00:00','2026-01-05T08:01:33.100+00:00',1.85178964698096848451e+01,NULL,'LOT-2','',0,0);
INSERT INTO "trays" VALUES(7,3255389357,'target',6,1,'1112
1111
2110
1111
1101
1111','1111
1111
1111
1111
1111
1111','complete',4,2,6.89354351233843408398e+03,6.89354351233843408398e+03,20.47,'2026-01-05T08:01:14.800+00:00','2026-01-05T08:02:05.200+00:00',2.03870870246768696185e+01,NULL,'LOT-2','',0,0);
INSERT INTO "trays" VALUES(8,3255389357,'target',7,1,'0000
0000
0000
0000
0000
0000','????
????
????
????
????
????','unsure',0,0,0.0,0.0,0.0,'2026-01-05T08:01:38.900+00:00','2026-01-05T08:02:08.300+00:00',0.0,'????
????
????
????
????
????','LOT-2','it shows 100% gaps, but the last 6 trays had 12 to 21%',0,0);
INSERT INTO "trays" VALUES(9,3255389357,'supply',2,1,'0120
1111
1111
1111
1111
1211','0020
0000
00?1
1111
1111
1211',NULL,7,3,9.89068483460824427345e+03,9.89068483460824427345e+03,31.61,'2026-01-05T08:01:52.300+00:00',NULL,2.91029483987608053032e+01,NULL,'LOT-2','',0,0);
INSERT INTO "trays" VALUES(10,3255389357,'target',8,1,'1111
1111
0111
0111
1111
1111','1111
1111
1111
1111
1111
1111','complete',2,0,1.49900062814912485003e+03,1.49900062814912485003e+03,5.42,'2026-01-05T08:02:08.600+00:00','2026-01-05T08:02:17.200+00:00',5.39800125629824911754e+00,NULL,'LOT-2','',0,0);
INSERT INTO "trays" VALUES(11,3255389357,'target',9,1,'0000
0000
0000
0000
0000
0000','????
????
????
????
????
????','unsure',0,0,0.0,0.0,0.0,'2026-01-05T08:02:14.400+00:00','2026-01-05T08:02:20.300+00:00',0.0,'????
????
????
????
????
????','LOT-3','it shows 100% gaps, but the last 7 trays had 8 to 21%',0,0);
INSERT INTO "trays" VALUES(12,3255389357,'target',10,1,'1111
1112
1210
1101
1111
1111','1111
1111
1011
1101
1111
1111',NULL,2,2,4.26930232433786841297e+03,4.26930232433786841297e+03,13.39,'2026-01-05T08:02:20.600+00:00',NULL,1.09601833782200550613e+01,NULL,'LOT-3','',0,0);
CREATE INDEX jobs_by_target ON jobs (epoch, target);
CREATE INDEX trays_by_lot ON trays (lot) WHERE lot != '';
CREATE INDEX failed_jobs ON jobs (closed_at)
        WHERE state IN ('missed', 'dropped') OR dropped != '[]';
COMMIT;
