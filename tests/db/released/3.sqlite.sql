BEGIN TRANSACTION;
CREATE TABLE activity (
	id INTEGER NOT NULL, 
	batch_id BIGINT NOT NULL, 
	started_at DOUBLE NOT NULL, 
	ended_at DOUBLE NOT NULL, 
	jobs INTEGER NOT NULL, 
	PRIMARY KEY (id)
);
INSERT INTO "activity" VALUES(1,1,1.79814535806499862669e+09,1.79814535817298436163e+09,1);
INSERT INTO "activity" VALUES(2,1,1.79814535803100156779e+09,1.79814535824101877207e+09,1);
INSERT INTO "activity" VALUES(3,1,1.79814535814699387548e+09,1.79814535848398661613e+09,1);
INSERT INTO "activity" VALUES(4,1,1.79814535842399883264e+09,1.7981453586260094643e+09,1);
CREATE TABLE alembic_version (
	version_num VARCHAR(32) NOT NULL, 
	CONSTRAINT alembic_version_pkc PRIMARY KEY (version_num)
);
INSERT INTO "alembic_version" VALUES('0003');
CREATE TABLE attempts (
	id INTEGER NOT NULL, 
	job_id INTEGER NOT NULL, 
	queue TEXT NOT NULL, 
	worker TEXT NOT NULL, 
	started_at DOUBLE, 
	ended_at DOUBLE, 
	outcome TEXT NOT NULL, 
	cause TEXT, 
	PRIMARY KEY (id), 
	FOREIGN KEY(job_id) REFERENCES jobs (id) ON DELETE CASCADE
);
CREATE TABLE audit_log (
	id INTEGER NOT NULL, 
	logged_at DOUBLE NOT NULL, 
	person TEXT NOT NULL, 
	action TEXT NOT NULL, 
	PRIMARY KEY (id)
);
INSERT INTO "audit_log" VALUES(1,1.79814536208300137522e+09,'root on vm','cancelled 1 job of batch 2 (bridge.json)');
CREATE TABLE batches (
	id INTEGER NOT NULL PRIMARY KEY AUTOINCREMENT, 
	name TEXT NOT NULL, 
	priority INTEGER NOT NULL, 
	options TEXT NOT NULL, 
	ready BOOLEAN NOT NULL, 
	idempotency_key TEXT, 
	fingerprint TEXT NOT NULL, 
	created_at DOUBLE NOT NULL, 
	queued_at DOUBLE NOT NULL, 
	touched_at DOUBLE NOT NULL, 
	finished_at DOUBLE, 
	queued_approx BIGINT DEFAULT '0' NOT NULL, 
	queued_exact BIGINT DEFAULT '0' NOT NULL, 
	running BIGINT DEFAULT '0' NOT NULL, 
	done BIGINT DEFAULT '0' NOT NULL, 
	failed BIGINT DEFAULT '0' NOT NULL, 
	cancelled BIGINT DEFAULT '0' NOT NULL, 
	optimal BIGINT DEFAULT '0' NOT NULL, 
	feasible BIGINT DEFAULT '0' NOT NULL, 
	unbounded BIGINT DEFAULT '0' NOT NULL, 
	unreachable BIGINT DEFAULT '0' NOT NULL, 
	missed BIGINT DEFAULT '0' NOT NULL, 
	ratio_sum DOUBLE DEFAULT '0' NOT NULL, 
	revenue_sum DOUBLE DEFAULT '0' NOT NULL, 
	lp_bound_sum DOUBLE DEFAULT '0' NOT NULL, 
	worst_ratio DOUBLE, yields_until DOUBLE DEFAULT '0' NOT NULL, owner TEXT, imported BOOLEAN DEFAULT '0' NOT NULL, infeasible BIGINT DEFAULT '0' NOT NULL, unsolved BIGINT DEFAULT '0' NOT NULL, rated BIGINT DEFAULT '0' NOT NULL, 
	UNIQUE (idempotency_key)
);
INSERT INTO "batches" VALUES(1,'finished',0,'{"method":"exact","time_limit":60.0,"gap":null,"seed":0,"iterations":null,"subsidies":false,"skip_captive":false,"threads":null,"toll_step":null,"ties":"for","congestion":false,"equilibrium_gap":1e-7,"start_tolls":null}',1,NULL,'9885a10cf63ed4828e52b144bd738190',1.7981453545590028762e+09,1.79814535457199811937e+09,1.79814535789501380924e+09,1.79814535864298796655e+09,0,0,0,4,0,0,3,0,1,0,1,2.83069427527405625966e+00,8225.25,9626.25,0.830694275274056,1.79814535886197710036e+09,NULL,0,0,0,3);
INSERT INTO "batches" VALUES(2,'bridge.json',0,'{"method":"exact","time_limit":60.0,"gap":null,"seed":0,"iterations":null,"subsidies":false,"skip_captive":false,"threads":null,"toll_step":null,"ties":"for","congestion":false,"equilibrium_gap":1e-7,"start_tolls":null}',1,NULL,'f131991b1f0a94e3aa13ff7eab324d17',1.79814536059099578857e+09,1.79814536060201978686e+09,1.79814536060201978686e+09,1.7981453620889961719e+09,0,0,0,0,0,1,0,0,0,0,0,0.0,0.0,0.0,NULL,0.0,NULL,0,0,0,0);
INSERT INTO "batches" VALUES(3,'waiting',0,'{"method":"exact","time_limit":60.0,"gap":null,"seed":0,"iterations":null,"subsidies":false,"skip_captive":false,"threads":null,"toll_step":null,"ties":"for","congestion":false,"equilibrium_gap":1e-7,"start_tolls":null}',1,NULL,'1e81b287737029c89ac47613ab003355',1.79814536438498044019e+09,1.79814536439701032639e+09,1.79814536439701032639e+09,NULL,1,0,0,0,0,0,0,0,0,0,0,0.0,0.0,0.0,NULL,0.0,NULL,0,0,0,0);
CREATE TABLE jobs (
	id INTEGER NOT NULL PRIMARY KEY AUTOINCREMENT, 
	batch_id INTEGER NOT NULL, 
	name TEXT NOT NULL, 
	network TEXT NOT NULL, 
	commodities TEXT NOT NULL, 
	tags TEXT NOT NULL, 
	toll_arcs INTEGER NOT NULL, 
	state TEXT DEFAULT 'queued' NOT NULL, 
	queue TEXT DEFAULT 'approx' NOT NULL, 
	lease TEXT, 
	offered_at DOUBLE, 
	crowd INTEGER, 
	attempts INTEGER DEFAULT '0' NOT NULL, 
	losses INTEGER DEFAULT '0' NOT NULL, 
	time_limit DOUBLE, 
	forgiven DOUBLE DEFAULT '0' NOT NULL, 
	worker TEXT, 
	error TEXT, 
	started_at DOUBLE, 
	finished_at DOUBLE, 
	outcome TEXT, 
	proof TEXT, 
	missed BOOLEAN, 
	revenue DOUBLE, 
	upper_bound DOUBLE, 
	lp_bound DOUBLE, 
	approximation DOUBLE, 
	alpha DOUBLE, 
	ratio DOUBLE, 
	gap DOUBLE, 
	seconds DOUBLE, options TEXT, reading TEXT, imported BOOLEAN, provenance TEXT, total_time DOUBLE, equilibrium_gap DOUBLE, found_ratio DOUBLE, trips TEXT REFERENCES trip_sets (digest), 
	FOREIGN KEY(batch_id) REFERENCES batches (id), 
	FOREIGN KEY(network) REFERENCES networks (digest)
);
INSERT INTO "jobs" VALUES(1,1,'worked-example','eca8d0bd9d67f441d1f80f65f8a6100d','[["s","t",1]]','{}',4,'done','exact',NULL,NULL,NULL,1,0,NULL,0.0,'worker-1',NULL,1.79814535841398096078e+09,1.79814535861900901794e+09,'optimal','enumeration',0,9.0,9.0,10.0,9.0,2.0,1.0,0.0,0.121711,NULL,NULL,NULL,NULL,NULL,NULL,1.0,NULL);
INSERT INTO "jobs" VALUES(2,1,'ring-road','e40e0862195d9debd8d14abd1e9976c0','[["Airport","Port",120],["North","South",300],["West","East",80],["Centre","Port",150],["North","East",200]]','{}',4,'done','exact',NULL,NULL,NULL,1,0,NULL,0.0,'worker-1',NULL,1.79814535813898754117e+09,1.79814535846700811389e+09,'optimal','enumeration',1,8210.0,8210.0,9610.0,6820.0,6.5,0.830694275274056,0.0,0.154945,NULL,NULL,NULL,'{"file":"examples/ring-road.csv","format":"CSV","cost":"the column ''cost'', in its own unit","trips":"from ring-road_demand.csv","toll_rule":"the column ''toll''"}',NULL,NULL,0.830694275274056,NULL);
INSERT INTO "jobs" VALUES(3,1,'capped','c5130b746d2bffc82909e14143a7a2bf','[[1,2,2.5]]','{}',1,'done','approx',NULL,NULL,NULL,1,0,NULL,0.0,'worker-1',NULL,1.79814535802999591823e+09,1.79814535822601175314e+09,'optimal','bound',0,6.25,6.25,6.25,6.25,1.0,1.0,0.0,0.024162,NULL,NULL,NULL,NULL,NULL,NULL,1.0,NULL);
INSERT INTO "jobs" VALUES(4,1,'captive','7a2ba66b33852ccfbb7d83dab497fd36','[[1,2,1]]','{}',1,'done','approx',NULL,NULL,NULL,1,0,NULL,0.0,'worker-1',NULL,1.79814535806399297714e+09,1.79814535817000722885e+09,'unbounded',NULL,0,NULL,NULL,NULL,NULL,NULL,NULL,NULL,0.001007,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL);
INSERT INTO "jobs" VALUES(5,2,'bridge','66956169ae8fed41f775afaafab1abca','[["s","t",10]]','{}',1,'cancelled','approx',NULL,NULL,NULL,0,0,NULL,0.0,NULL,NULL,NULL,1.79814536208199548727e+09,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL);
INSERT INTO "jobs" VALUES(6,3,'z4-shortcut','17009aff9eace686be73f817dbdb61ad','[[0,1,1]]','{"family":"tight","k":4,"shortcut":true}',5,'queued','approx',NULL,NULL,NULL,0,0,NULL,0.0,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL);
CREATE TABLE leases (
	token TEXT NOT NULL, 
	message TEXT NOT NULL, 
	worker TEXT NOT NULL, 
	queue TEXT NOT NULL, 
	batch_id BIGINT NOT NULL, 
	started_at DOUBLE NOT NULL, 
	expires_at DOUBLE NOT NULL, schema_version TEXT, 
	PRIMARY KEY (token)
);
CREATE TABLE networks (
	digest TEXT NOT NULL, 
	data BLOB NOT NULL, 
	PRIMARY KEY (digest)
);
INSERT INTO "networks" VALUES('7a2ba66b33852ccfbb7d83dab497fd36',X'9A920102C40400000000C40401000000C40800008A5D78456301C40101C40011C29080');
INSERT INTO "networks" VALUES('c5130b746d2bffc82909e14143a7a2bf',X'9A920102C40400000000C40401000000C4080000C16FF2862300C40101C408008062175ED1580010C29080');
INSERT INTO "networks" VALUES('e40e0862195d9debd8d14abd1e9976c0',X'9A97A7416972706F7274A54E6F727468A643656E747265A5536F757468A4506F7274A457657374A445617374C4380000000001000000020000000300000005000000020000000000000001000000050000000600000001000000060000000500000002000000C4380100000002000000030000000400000002000000060000000500000005000000030000000400000006000000030000000100000004000000C47000001A93FA350E00008087147114270000004EB9EFA12A000080E03779C311000080FACA73F91F000000C16FF28623000000DB02EDBC31000080FACA73F91F000080145E6E2F2E000080145E6E2F2E000000A7DCF75015000080E03779C311000080E03779C3110000003426F56B1C00C40E0000000000000000000001010101C4000FC290870092CB0000000000000000CB40220000000000000192CB4018000000000000CB40200000000000000292CB401C000000000000CB40100000000000000392CB4020000000000000CB00000000000000000492CB402E000000000000CB00000000000000000592CB4000000000000000CB40080000000000000692CB4028000000000000CB4014000000000000');
INSERT INTO "networks" VALUES('eca8d0bd9d67f441d1f80f65f8a6100d',X'9A9AA173A27631A27632A27633A27634A27635A27636A27637A27638A174C43400000000010000000200000003000000040000000500000006000000070000000800000000000000000000000400000000000000C43401000000020000000300000004000000050000000600000007000000080000000900000003000000070000000900000009000000C4680000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000C16FF28623000000434FD7946A000000C16FF286230000008A5D78456301C40D00010001000100010000000000C40010C29080');
INSERT INTO "networks" VALUES('66956169ae8fed41f775afaafab1abca',X'9A92A173A174C4080000000000000000C4080100000001000000C4100000C16FF28623000080E4F642DF9F00C4020100C40010C29080');
INSERT INTO "networks" VALUES('17009aff9eace686be73f817dbdb61ad',X'9A9E0405060702030A0B0C0D08090001C460000000000000000002000000020000000400000001000000030000000400000001000000060000000600000008000000080000000A00000007000000090000000A000000070000000C000000050000000B0000000C000000050000000C000000C4600100000001000000030000000300000000000000020000000500000002000000050000000700000007000000090000000900000006000000080000000B000000080000000B000000040000000A0000000D0000000A0000000D0000000D000000C4C00000000000000000000082DFE40D47000000000000000000000082DFE40D47000000000000000000000000000000000000000000000000000000C16FF28623000000C16FF28623000000000000000000000082DFE40D47000000000000000000000082DFE40D47000000000000000000000000000000000000000000000000000000C16FF28623000000C16FF28623000000000000000000000000000000000000000000000000000000C16FF28623000000C16FF28623000000C16FF2862300C418010001000000000000010001000000000000000000000001C40010C29080');
CREATE TABLE progress (
	id INTEGER NOT NULL, 
	job_id INTEGER NOT NULL, 
	seconds DOUBLE NOT NULL, 
	revenue DOUBLE NOT NULL, 
	upper_bound DOUBLE NOT NULL, 
	exact_revenue TEXT NOT NULL, 
	exact_upper_bound TEXT NOT NULL, 
	PRIMARY KEY (id), 
	FOREIGN KEY(job_id) REFERENCES jobs (id) ON DELETE CASCADE
);
INSERT INTO "progress" VALUES(1,2,0.081762,6820.0,9610.0,'6820','9610');
INSERT INTO "progress" VALUES(2,2,0.139532,8210.0,9610.0,'8210','9610');
INSERT INTO "progress" VALUES(3,2,0.141543,8210.0,8210.0,'8210','8210');
INSERT INTO "progress" VALUES(4,1,0.03465,9.0,10.0,'9','10');
INSERT INTO "progress" VALUES(5,1,0.114681,9.0,9.0,'9','9');
CREATE TABLE queue_usage (
	owner TEXT NOT NULL, 
	queue TEXT NOT NULL, 
	yields_until DOUBLE NOT NULL, 
	jobs_ended BIGINT NOT NULL, 
	attempts_lost BIGINT NOT NULL, 
	PRIMARY KEY (owner, queue)
);
INSERT INTO "queue_usage" VALUES('','approx',1.79814535849899339681e+09,2,0);
INSERT INTO "queue_usage" VALUES('','exact',1.79814535888704180718e+09,2,0);
CREATE TABLE results (
	job_id INTEGER NOT NULL, 
	document TEXT NOT NULL, 
	PRIMARY KEY (job_id), 
	FOREIGN KEY(job_id) REFERENCES jobs (id) ON DELETE CASCADE
);
INSERT INTO "results" VALUES(1,'{"name":"worked-example","outcome":"optimal","proof":"enumeration","revenue":9,"upper_bound":9,"lp_bound":10,"gap":0.0,"ratio":1.0,"approximation":{"revenue":9,"alpha":2,"toll_arcs":4,"calls":3},"tolls":[{"arc":1,"from":"v1","to":"v2","toll":1,"traffic":1,"revenue":1},{"arc":3,"from":"v3","to":"v4","toll":8,"traffic":1,"revenue":8}],"rates":[],"classes":[],"routes":[{"origin":"s","destination":"t","demand":1,"arcs":[0,1,2,3,11],"revenue":9}],"captive":[],"skipped":0,"skipped_demand":0,"rounded_to":null,"notes":[],"note_details":[],"size":{"nodes":10,"arcs":13,"toll_arcs":4,"commodities":1},"tags":{},"options":{"method":"exact","time_limit":60.0,"gap":null,"seed":0,"iterations":null,"subsidies":false,"skip_captive":false,"threads":null,"toll_step":null,"ties":"for","congestion":false,"equilibrium_gap":1e-7,"start_tolls":null},"timings":{"approximation":0.03465,"improvement":0.087061},"version":"1.1.0","found_by":"approximation","bounded_by":"prefix search","equilibrium":null,"binding_limits":[]}');
INSERT INTO "results" VALUES(2,'{"name":"ring-road","outcome":"optimal","proof":"enumeration","revenue":8210,"upper_bound":8210,"lp_bound":9610,"gap":0.0,"ratio":0.830694275274056,"approximation":{"revenue":6820,"alpha":6.5,"toll_arcs":8,"calls":5},"tolls":[{"arc":10,"from":"North","to":"East","toll":8,"traffic":700,"revenue":5600},{"arc":11,"from":"East","to":"South","toll":3,"traffic":420,"revenue":1260},{"arc":12,"from":"West","to":"North","toll":0,"traffic":80,"revenue":0},{"arc":13,"from":"Centre","to":"Port","toll":9,"traffic":150,"revenue":1350}],"rates":[],"classes":[{"value_of_time":1,"travellers":850,"paying":850,"mean_toll":9.658823529411764,"diverted":0,"revenue":8210}],"routes":[{"origin":"Airport","destination":"Port","demand":120,"arcs":[0,10,11,3],"revenue":1320},{"origin":"North","destination":"South","demand":300,"arcs":[10,11],"revenue":3300},{"origin":"West","destination":"East","demand":80,"arcs":[12,10],"revenue":640},{"origin":"Centre","destination":"Port","demand":150,"arcs":[13],"revenue":1350},{"origin":"North","destination":"East","demand":200,"arcs":[10],"revenue":1600}],"captive":[],"skipped":0,"skipped_demand":0,"rounded_to":null,"notes":[],"note_details":[],"size":{"nodes":7,"arcs":14,"toll_arcs":4,"commodities":5},"tags":{},"options":{"method":"exact","time_limit":60.0,"gap":null,"seed":0,"iterations":null,"subsidies":false,"skip_captive":false,"threads":null,"toll_step":null,"ties":"for","congestion":false,"equilibrium_gap":1e-7,"start_tolls":null},"timings":{"approximation":0.081762,"improvement":0.073183},"version":"1.1.0","found_by":"route branching","bounded_by":"route branching","equilibrium":null,"binding_limits":[]}');
INSERT INTO "results" VALUES(3,'{"name":"capped","outcome":"optimal","proof":"bound","revenue":6.25,"upper_bound":6.25,"lp_bound":6.25,"gap":0.0,"ratio":1.0,"approximation":{"revenue":6.25,"alpha":1,"toll_arcs":1,"calls":1},"tolls":[{"arc":0,"from":1,"to":2,"toll":2.5,"traffic":2.5,"revenue":6.25}],"rates":[],"classes":[],"routes":[{"origin":1,"destination":2,"demand":2.5,"arcs":[0],"revenue":6.25}],"captive":[],"skipped":0,"skipped_demand":0,"rounded_to":null,"notes":[],"note_details":[],"size":{"nodes":2,"arcs":1,"toll_arcs":1,"commodities":1},"tags":{},"options":{"method":"exact","time_limit":60.0,"gap":null,"seed":0,"iterations":null,"subsidies":false,"skip_captive":false,"threads":null,"toll_step":null,"ties":"for","congestion":false,"equilibrium_gap":1e-7,"start_tolls":null},"timings":{"approximation":0.024162,"improvement":0.0},"version":"1.1.0","found_by":"approximation","bounded_by":"LP bound","equilibrium":null,"binding_limits":[]}');
INSERT INTO "results" VALUES(4,'{"name":"captive","outcome":"unbounded","proof":null,"revenue":null,"upper_bound":null,"lp_bound":null,"gap":null,"ratio":null,"approximation":null,"tolls":[],"rates":[],"classes":[],"routes":[],"captive":[{"origin":1,"destination":2}],"skipped":0,"skipped_demand":0,"rounded_to":null,"notes":[],"note_details":[],"size":{"nodes":2,"arcs":1,"toll_arcs":1,"commodities":1},"tags":{},"options":{"method":"exact","time_limit":60.0,"gap":null,"seed":0,"iterations":null,"subsidies":false,"skip_captive":false,"threads":null,"toll_step":null,"ties":"for","congestion":false,"equilibrium_gap":1e-7,"start_tolls":null},"timings":{"approximation":0.001007,"improvement":0.0},"version":"1.1.0","found_by":null,"bounded_by":null,"equilibrium":null,"binding_limits":[]}');
CREATE TABLE summaries (
	job_id INTEGER NOT NULL, 
	document TEXT NOT NULL, 
	traffic TEXT NOT NULL, routes BLOB, 
	PRIMARY KEY (job_id), 
	FOREIGN KEY(job_id) REFERENCES jobs (id) ON DELETE CASCADE
);
CREATE TABLE tokens (
	name TEXT NOT NULL, 
	role TEXT NOT NULL, 
	digest TEXT, 
	created_at DOUBLE NOT NULL, 
	PRIMARY KEY (name)
);
CREATE TABLE trace_nodes (
	job_id INTEGER NOT NULL, 
	commodity INTEGER NOT NULL, 
	node INTEGER NOT NULL, 
	parent INTEGER, 
	depth INTEGER NOT NULL, 
	path TEXT NOT NULL, 
	toll_arcs TEXT NOT NULL, 
	tolls TEXT NOT NULL, 
	revenue DOUBLE NOT NULL, 
	bound DOUBLE NOT NULL, 
	exact_revenue TEXT NOT NULL, 
	exact_bound TEXT NOT NULL, 
	cover TEXT NOT NULL, 
	reason TEXT NOT NULL, 
	won BOOLEAN NOT NULL, 
	PRIMARY KEY (job_id, commodity, node), 
	FOREIGN KEY(job_id) REFERENCES jobs (id) ON DELETE CASCADE
)
 WITHOUT ROWID

;
INSERT INTO "trace_nodes" VALUES(1,0,0,NULL,0,'[0,1,2,3,4,5,6,7,8]','[1,3,5,7]','[1,2,0,1]',4.0,10.0,'4','10','[{"i":0,"j":4,"cost":3,"arcs":[10]},{"i":2,"j":5,"cost":1,"arcs":[11]}]','split',0);
INSERT INTO "trace_nodes" VALUES(1,0,1,0,1,'[10,7,8]','[7]','[7]',7.0,7.0,'7','7','[{"i":0,"j":2,"cost":10,"arcs":[12]}]','bound met',0);
INSERT INTO "trace_nodes" VALUES(1,0,2,0,1,'[0,1,2,3,11]','[1,3]','[1,8]',9.0,9.0,'9','9','[{"i":0,"j":3,"cost":10,"arcs":[12]}]','bound met',1);
INSERT INTO "trace_nodes" VALUES(2,0,0,NULL,0,'[0,10,11,3]','[10,11]','[11,0]',11.0,11.0,'11','11','[{"i":0,"j":3,"cost":31,"arcs":[0,7,8,3]}]','bound met',1);
INSERT INTO "trace_nodes" VALUES(2,1,0,NULL,0,'[10,11]','[10,11]','[11,0]',11.0,11.0,'11','11','[{"i":0,"j":3,"cost":22,"arcs":[7,8]}]','bound met',1);
INSERT INTO "trace_nodes" VALUES(2,2,0,NULL,0,'[12,10]','[12,10]','[8,0]',8.0,8.0,'8','8','[{"i":0,"j":3,"cost":19,"arcs":[4,5]}]','bound met',1);
INSERT INTO "trace_nodes" VALUES(2,3,0,NULL,0,'[13]','[13]','[9]',9.0,9.0,'9','9','[{"i":0,"j":2,"cost":17,"arcs":[2,3]}]','bound met',1);
INSERT INTO "trace_nodes" VALUES(2,4,0,NULL,0,'[10]','[10]','[15]',15.0,15.0,'15','15','[{"i":0,"j":2,"cost":21,"arcs":[1,5]}]','bound met',1);
INSERT INTO "trace_nodes" VALUES(3,0,0,NULL,0,'[0]','[0]','[2.5]',2.5,2.5,'2.5','2.5','[{"i":0,"j":2,"cost":3.5,"arcs":[0]}]','bound met',1);
CREATE TABLE trip_sets (
	digest TEXT NOT NULL, 
	data BLOB NOT NULL, 
	PRIMARY KEY (digest)
);
CREATE TABLE workers (
	name TEXT NOT NULL, 
	queues TEXT NOT NULL, 
	concurrency INTEGER NOT NULL, 
	started_at DOUBLE NOT NULL, 
	expires_at DOUBLE NOT NULL, methods TEXT, version TEXT, machine TEXT, cores TEXT, schema_version TEXT, 
	PRIMARY KEY (name)
);
CREATE INDEX batches_unfinished ON batches (id) WHERE finished_at IS NULL;
CREATE INDEX jobs_by_batch ON jobs (batch_id, id);
CREATE INDEX jobs_by_network ON jobs (network);
CREATE INDEX jobs_failed ON jobs (batch_id, id) WHERE state = 'failed';
CREATE INDEX jobs_held ON jobs (lease) WHERE lease IS NOT NULL;
CREATE INDEX jobs_waiting ON jobs (batch_id, queue, id) WHERE state = 'queued';
CREATE INDEX attempts_by_job ON attempts (job_id);
CREATE INDEX progress_by_job ON progress (job_id);
CREATE INDEX jobs_by_revenue ON jobs (batch_id, revenue, id) WHERE revenue IS NOT NULL;
CREATE INDEX jobs_by_gap ON jobs (batch_id, gap, id) WHERE gap IS NOT NULL;
CREATE INDEX jobs_by_name ON jobs (batch_id, name);
CREATE VIEW job_tolls AS
        SELECT j.id AS job, j.batch_id AS batch, j.name, CAST(json_extract(t.value, '$.arc') AS integer) AS arc,
               CAST(json_extract(t.value, '$.from') AS text) AS from_node, CAST(json_extract(t.value, '$.to') AS text) AS to_node,
               CAST(json_extract(t.value, '$.toll') AS double precision) AS toll,
               CAST(json_extract(t.value, '$.traffic') AS double precision) AS traffic,
               CAST(json_extract(t.value, '$.revenue') AS double precision) AS revenue,
               CAST(json_extract(t.value, '$.link_id') AS text) AS link_id, CAST(json_extract(t.value, '$.road') AS text) AS road
        FROM jobs j JOIN batches b ON b.id = j.batch_id JOIN results r ON r.job_id = j.id
             LEFT JOIN summaries s ON s.job_id = j.id, json_each(coalesce(s.document, r.document), '$.tolls') t
        WHERE b.ready;
CREATE INDEX jobs_by_found_ratio ON jobs (batch_id, found_ratio, id) WHERE found_ratio IS NOT NULL;
CREATE INDEX jobs_by_trips ON jobs (trips) WHERE trips IS NOT NULL;
CREATE VIEW job_results AS
        SELECT j.id AS job, j.batch_id AS batch, b.name AS batch_name, j.name, j.state, j.outcome,
               j.proof, j.revenue, j.upper_bound, j.lp_bound, j.approximation, j.alpha, j.ratio,
               j.gap, j.missed, j.toll_arcs, j.seconds, j.attempts, j.worker, j.error,
               j.tags AS tags, datetime(j.finished_at, 'unixepoch') AS finished_at,
               j.total_time, j.equilibrium_gap, CAST(json_extract(coalesce(j.options, b.options), '$.method') AS text) AS method,
               CAST(json_extract(coalesce(j.options, b.options), '$.seed') AS bigint) AS seed,
               coalesce(j.time_limit, CAST(json_extract(coalesce(j.options, b.options), '$.time_limit') AS double precision)) AS time_limit, b.owner,
               coalesce(j.imported, false) AS imported, j.found_ratio
        FROM jobs j JOIN batches b ON b.id = j.batch_id
        WHERE b.ready;
CREATE TRIGGER leases_insert BEFORE insert ON leases FOR EACH ROW WHEN coalesce(NEW.schema_version, '') <> (SELECT version_num FROM alembic_version) BEGIN SELECT RAISE(ABORT, 'the database has been upgraded since this worker started; upgrade maxtoll, and start it again'); END;
CREATE TRIGGER workers_insert BEFORE insert ON workers FOR EACH ROW WHEN coalesce(NEW.schema_version, '') <> (SELECT version_num FROM alembic_version) BEGIN SELECT RAISE(ABORT, 'the database has been upgraded since this worker started; upgrade maxtoll, and start it again'); END;
CREATE TRIGGER workers_update BEFORE update ON workers FOR EACH ROW WHEN coalesce(NEW.schema_version, '') <> (SELECT version_num FROM alembic_version) BEGIN SELECT RAISE(ABORT, 'the database has been upgraded since this worker started; upgrade maxtoll, and start it again'); END;
DELETE FROM "sqlite_sequence";
INSERT INTO "sqlite_sequence" VALUES('batches',3);
INSERT INTO "sqlite_sequence" VALUES('jobs',6);
COMMIT;
