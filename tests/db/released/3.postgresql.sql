SET statement_timeout = 0;
SET lock_timeout = 0;
SET idle_in_transaction_session_timeout = 0;
SET client_encoding = 'UTF8';
SET standard_conforming_strings = on;
SELECT pg_catalog.set_config('search_path', '', false);
SET check_function_bodies = false;
SET xmloption = content;
SET client_min_messages = warning;
SET row_security = off;
CREATE FUNCTION public.require_same_schema() RETURNS trigger
    LANGUAGE plpgsql
    AS $$ BEGIN
                IF coalesce(NEW.schema_version, '') <> (SELECT version_num FROM alembic_version) THEN RAISE check_violation USING MESSAGE = 'the database has been upgraded since this worker started; upgrade maxtoll, and start it again'; END IF;
                RETURN NEW;
            END $$;
SET default_tablespace = '';
SET default_table_access_method = heap;
CREATE TABLE public.activity (
    id bigint NOT NULL,
    batch_id bigint NOT NULL,
    started_at double precision NOT NULL,
    ended_at double precision NOT NULL,
    jobs integer NOT NULL
);
CREATE SEQUENCE public.activity_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;
ALTER SEQUENCE public.activity_id_seq OWNED BY public.activity.id;
CREATE TABLE public.alembic_version (
    version_num character varying(32) NOT NULL
);
CREATE TABLE public.attempts (
    id bigint NOT NULL,
    job_id bigint NOT NULL,
    queue text NOT NULL,
    worker text NOT NULL,
    started_at double precision,
    ended_at double precision,
    outcome text NOT NULL,
    cause text
);
CREATE SEQUENCE public.attempts_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;
ALTER SEQUENCE public.attempts_id_seq OWNED BY public.attempts.id;
CREATE TABLE public.audit_log (
    id bigint NOT NULL,
    logged_at double precision NOT NULL,
    person text NOT NULL,
    action text NOT NULL
);
CREATE SEQUENCE public.audit_log_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;
ALTER SEQUENCE public.audit_log_id_seq OWNED BY public.audit_log.id;
CREATE TABLE public.batches (
    id bigint NOT NULL,
    name text NOT NULL,
    priority integer NOT NULL,
    options text NOT NULL,
    ready boolean NOT NULL,
    idempotency_key text,
    fingerprint text NOT NULL,
    created_at double precision NOT NULL,
    queued_at double precision NOT NULL,
    touched_at double precision NOT NULL,
    finished_at double precision,
    queued_approx bigint DEFAULT '0'::bigint NOT NULL,
    queued_exact bigint DEFAULT '0'::bigint NOT NULL,
    running bigint DEFAULT '0'::bigint NOT NULL,
    done bigint DEFAULT '0'::bigint NOT NULL,
    failed bigint DEFAULT '0'::bigint NOT NULL,
    cancelled bigint DEFAULT '0'::bigint NOT NULL,
    optimal bigint DEFAULT '0'::bigint NOT NULL,
    feasible bigint DEFAULT '0'::bigint NOT NULL,
    unbounded bigint DEFAULT '0'::bigint NOT NULL,
    unreachable bigint DEFAULT '0'::bigint NOT NULL,
    missed bigint DEFAULT '0'::bigint NOT NULL,
    ratio_sum double precision DEFAULT '0'::double precision NOT NULL,
    revenue_sum double precision DEFAULT '0'::double precision NOT NULL,
    lp_bound_sum double precision DEFAULT '0'::double precision NOT NULL,
    worst_ratio double precision,
    yields_until double precision DEFAULT '0'::double precision NOT NULL,
    owner text,
    imported boolean DEFAULT false NOT NULL,
    infeasible bigint DEFAULT '0'::bigint NOT NULL,
    unsolved bigint DEFAULT '0'::bigint NOT NULL,
    rated bigint DEFAULT '0'::bigint NOT NULL
);
CREATE SEQUENCE public.batches_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;
ALTER SEQUENCE public.batches_id_seq OWNED BY public.batches.id;
CREATE TABLE public.jobs (
    id bigint NOT NULL,
    batch_id bigint NOT NULL,
    name text NOT NULL,
    network text NOT NULL,
    commodities text NOT NULL,
    tags text NOT NULL,
    toll_arcs integer NOT NULL,
    state text DEFAULT 'queued'::text NOT NULL,
    queue text DEFAULT 'approx'::text NOT NULL,
    lease text,
    offered_at double precision,
    crowd integer,
    attempts integer DEFAULT 0 NOT NULL,
    losses integer DEFAULT 0 NOT NULL,
    time_limit double precision,
    forgiven double precision DEFAULT '0'::double precision NOT NULL,
    worker text,
    error text,
    started_at double precision,
    finished_at double precision,
    outcome text,
    proof text,
    missed boolean,
    revenue double precision,
    upper_bound double precision,
    lp_bound double precision,
    approximation double precision,
    alpha double precision,
    ratio double precision,
    gap double precision,
    seconds double precision,
    options text,
    reading text,
    imported boolean,
    provenance text,
    total_time double precision,
    equilibrium_gap double precision,
    found_ratio double precision,
    trips text
);
CREATE VIEW public.job_results AS
 SELECT j.id AS job,
    j.batch_id AS batch,
    b.name AS batch_name,
    j.name,
    j.state,
    j.outcome,
    j.proof,
    j.revenue,
    j.upper_bound,
    j.lp_bound,
    j.approximation,
    j.alpha,
    j.ratio,
    j.gap,
    j.missed,
    j.toll_arcs,
    j.seconds,
    j.attempts,
    j.worker,
    j.error,
    (j.tags)::jsonb AS tags,
    to_timestamp(j.finished_at) AS finished_at,
    j.total_time,
    j.equilibrium_gap,
    ((COALESCE(j.options, b.options))::json ->> 'method'::text) AS method,
    (((COALESCE(j.options, b.options))::json ->> 'seed'::text))::bigint AS seed,
    COALESCE(j.time_limit, (((COALESCE(j.options, b.options))::json ->> 'time_limit'::text))::double precision) AS time_limit,
    b.owner,
    COALESCE(j.imported, false) AS imported,
    j.found_ratio
   FROM (public.jobs j
     JOIN public.batches b ON ((b.id = j.batch_id)))
  WHERE b.ready;
CREATE TABLE public.results (
    job_id bigint NOT NULL,
    document text NOT NULL
);
CREATE TABLE public.summaries (
    job_id bigint NOT NULL,
    document text NOT NULL,
    traffic text NOT NULL,
    routes bytea
);
CREATE VIEW public.job_tolls AS
 SELECT j.id AS job,
    j.batch_id AS batch,
    j.name,
    ((t.value ->> 'arc'::text))::integer AS arc,
    (t.value ->> 'from'::text) AS from_node,
    (t.value ->> 'to'::text) AS to_node,
    ((t.value ->> 'toll'::text))::double precision AS toll,
    ((t.value ->> 'traffic'::text))::double precision AS traffic,
    ((t.value ->> 'revenue'::text))::double precision AS revenue,
    (t.value ->> 'link_id'::text) AS link_id,
    (t.value ->> 'road'::text) AS road
   FROM (((public.jobs j
     JOIN public.batches b ON ((b.id = j.batch_id)))
     JOIN public.results r ON ((r.job_id = j.id)))
     LEFT JOIN public.summaries s ON ((s.job_id = j.id))),
    LATERAL json_array_elements(((COALESCE(s.document, r.document))::json -> 'tolls'::text)) t(value)
  WHERE b.ready;
CREATE SEQUENCE public.jobs_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;
ALTER SEQUENCE public.jobs_id_seq OWNED BY public.jobs.id;
CREATE TABLE public.leases (
    token text NOT NULL,
    message text NOT NULL,
    worker text NOT NULL,
    queue text NOT NULL,
    batch_id bigint NOT NULL,
    started_at double precision NOT NULL,
    expires_at double precision NOT NULL,
    schema_version text
);
CREATE TABLE public.networks (
    digest text NOT NULL,
    data bytea NOT NULL
);
CREATE TABLE public.progress (
    id bigint NOT NULL,
    job_id bigint NOT NULL,
    seconds double precision NOT NULL,
    revenue double precision NOT NULL,
    upper_bound double precision NOT NULL,
    exact_revenue text NOT NULL,
    exact_upper_bound text NOT NULL
);
CREATE SEQUENCE public.progress_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;
ALTER SEQUENCE public.progress_id_seq OWNED BY public.progress.id;
CREATE TABLE public.queue_usage (
    owner text NOT NULL,
    queue text NOT NULL,
    yields_until double precision NOT NULL,
    jobs_ended bigint NOT NULL,
    attempts_lost bigint NOT NULL
);
CREATE TABLE public.tokens (
    name text NOT NULL,
    role text NOT NULL,
    digest text,
    created_at double precision NOT NULL
);
CREATE TABLE public.trace_nodes (
    job_id bigint NOT NULL,
    commodity integer NOT NULL,
    node integer NOT NULL,
    parent integer,
    depth integer NOT NULL,
    path text NOT NULL,
    toll_arcs text NOT NULL,
    tolls text NOT NULL,
    revenue double precision NOT NULL,
    bound double precision NOT NULL,
    exact_revenue text NOT NULL,
    exact_bound text NOT NULL,
    cover text NOT NULL,
    reason text NOT NULL,
    won boolean NOT NULL
);
CREATE TABLE public.trip_sets (
    digest text NOT NULL,
    data bytea NOT NULL
);
CREATE TABLE public.workers (
    name text NOT NULL,
    queues text NOT NULL,
    concurrency integer NOT NULL,
    started_at double precision NOT NULL,
    expires_at double precision NOT NULL,
    methods text,
    version text,
    machine text,
    cores text,
    schema_version text
);
ALTER TABLE ONLY public.activity ALTER COLUMN id SET DEFAULT nextval('public.activity_id_seq'::regclass);
ALTER TABLE ONLY public.attempts ALTER COLUMN id SET DEFAULT nextval('public.attempts_id_seq'::regclass);
ALTER TABLE ONLY public.audit_log ALTER COLUMN id SET DEFAULT nextval('public.audit_log_id_seq'::regclass);
ALTER TABLE ONLY public.batches ALTER COLUMN id SET DEFAULT nextval('public.batches_id_seq'::regclass);
ALTER TABLE ONLY public.jobs ALTER COLUMN id SET DEFAULT nextval('public.jobs_id_seq'::regclass);
ALTER TABLE ONLY public.progress ALTER COLUMN id SET DEFAULT nextval('public.progress_id_seq'::regclass);
INSERT INTO public.activity VALUES (1, 1, 1798145369.431011, 1798145369.536641, 1);
INSERT INTO public.activity VALUES (2, 1, 1798145369.522793, 1798145369.602988, 1);
INSERT INTO public.activity VALUES (3, 1, 1798145369.61655, 1798145369.928995, 1);
INSERT INTO public.activity VALUES (4, 1, 1798145369.766103, 1798145370.070966, 1);
INSERT INTO public.alembic_version VALUES ('0003');
INSERT INTO public.audit_log VALUES (1, 1798145374.002068, 'root on vm', 'cancelled 1 job of batch 2 (bridge.json)');
INSERT INTO public.batches VALUES (1, 'finished', 0, '{"method":"exact","time_limit":60.0,"gap":null,"seed":0,"iterations":null,"subsidies":false,"skip_captive":false,"threads":null,"toll_step":null,"ties":"for","congestion":false,"equilibrium_gap":1e-7,"start_tolls":null}', true, NULL, '9885a10cf63ed4828e52b144bd738190', 1798145367.59267, 1798145367.617246, 1798145369.238075, 1798145370.089359, 0, 0, 0, 4, 0, 0, 3, 0, 1, 0, 1, 2.8306942752740563, 8225.25, 9626.25, 0.830694275274056, 1798145370.412625, NULL, false, 0, 0, 3);
INSERT INTO public.batches VALUES (2, 'bridge.json', 0, '{"method":"exact","time_limit":60.0,"gap":null,"seed":0,"iterations":null,"subsidies":false,"skip_captive":false,"threads":null,"toll_step":null,"ties":"for","congestion":false,"equilibrium_gap":1e-7,"start_tolls":null}', true, NULL, 'f131991b1f0a94e3aa13ff7eab324d17', 1798145372.259136, 1798145372.27703, 1798145372.277033, 1798145374.024463, 0, 0, 0, 0, 0, 1, 0, 0, 0, 0, 0, 0, 0, 0, NULL, 0, NULL, false, 0, 0, 0);
INSERT INTO public.batches VALUES (3, 'waiting', 0, '{"method":"exact","time_limit":60.0,"gap":null,"seed":0,"iterations":null,"subsidies":false,"skip_captive":false,"threads":null,"toll_step":null,"ties":"for","congestion":false,"equilibrium_gap":1e-7,"start_tolls":null}', true, NULL, '1e81b287737029c89ac47613ab003355', 1798145376.609802, 1798145376.638842, 1798145376.638847, NULL, 1, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, NULL, 0, NULL, false, 0, 0, 0);
INSERT INTO public.jobs VALUES (3, 1, 'capped', 'c5130b746d2bffc82909e14143a7a2bf', '[[1,2,2.5]]', '{}', 1, 'done', 'approx', NULL, NULL, NULL, 1, 0, NULL, 0, 'worker-1', NULL, 1798145369.423446, 1798145369.524496, 'optimal', 'bound', false, 6.25, 6.25, 6.25, 6.25, 1, 1, 0, 0.011402, NULL, NULL, NULL, NULL, NULL, NULL, 1, NULL);
INSERT INTO public.jobs VALUES (4, 1, 'captive', '7a2ba66b33852ccfbb7d83dab497fd36', '[[1,2,1]]', '{}', 1, 'done', 'approx', NULL, NULL, NULL, 1, 0, NULL, 0, 'worker-1', NULL, 1798145369.515005, 1798145369.589929, 'unbounded', NULL, false, NULL, NULL, NULL, NULL, NULL, NULL, NULL, 0.007464, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL);
INSERT INTO public.jobs VALUES (1, 1, 'worked-example', 'eca8d0bd9d67f441d1f80f65f8a6100d', '[["s","t",1]]', '{}', 4, 'done', 'exact', NULL, NULL, NULL, 1, 0, NULL, 0, 'worker-1', NULL, 1798145369.571521, 1798145369.920844, 'optimal', 'enumeration', false, 9, 9, 10, 9, 2, 1, 0, 0.082148, NULL, NULL, NULL, NULL, NULL, NULL, 1, NULL);
INSERT INTO public.jobs VALUES (2, 1, 'ring-road', 'e40e0862195d9debd8d14abd1e9976c0', '[["Airport","Port",120],["North","South",300],["West","East",80],["Centre","Port",150],["North","East",200]]', '{}', 4, 'done', 'exact', NULL, NULL, NULL, 1, 0, NULL, 0, 'worker-1', NULL, 1798145369.739245, 1798145370.059666, 'optimal', 'enumeration', true, 8210, 8210, 9610, 6820, 6.5, 0.830694275274056, 0, 0.169241, NULL, NULL, NULL, '{"file":"examples/ring-road.csv","format":"CSV","cost":"the column ''cost'', in its own unit","trips":"from ring-road_demand.csv","toll_rule":"the column ''toll''"}', NULL, NULL, 0.830694275274056, NULL);
INSERT INTO public.jobs VALUES (5, 2, 'bridge', '66956169ae8fed41f775afaafab1abca', '[["s","t",10]]', '{}', 1, 'cancelled', 'approx', NULL, NULL, NULL, 0, 0, NULL, 0, NULL, NULL, NULL, 1798145373.996577, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL);
INSERT INTO public.jobs VALUES (6, 3, 'z4-shortcut', '17009aff9eace686be73f817dbdb61ad', '[[0,1,1]]', '{"family":"tight","k":4,"shortcut":true}', 5, 'queued', 'approx', NULL, NULL, NULL, 0, 0, NULL, 0, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL);
INSERT INTO public.networks VALUES ('7a2ba66b33852ccfbb7d83dab497fd36', '\x9a920102c40400000000c40401000000c40800008a5d78456301c40101c40011c29080');
INSERT INTO public.networks VALUES ('c5130b746d2bffc82909e14143a7a2bf', '\x9a920102c40400000000c40401000000c4080000c16ff2862300c40101c408008062175ed1580010c29080');
INSERT INTO public.networks VALUES ('e40e0862195d9debd8d14abd1e9976c0', '\x9a97a7416972706f7274a54e6f727468a643656e747265a5536f757468a4506f7274a457657374a445617374c4380000000001000000020000000300000005000000020000000000000001000000050000000600000001000000060000000500000002000000c4380100000002000000030000000400000002000000060000000500000005000000030000000400000006000000030000000100000004000000c47000001a93fa350e00008087147114270000004eb9efa12a000080e03779c311000080faca73f91f000000c16ff28623000000db02edbc31000080faca73f91f000080145e6e2f2e000080145e6e2f2e000000a7dcf75015000080e03779c311000080e03779c3110000003426f56b1c00c40e0000000000000000000001010101c4000fc290870092cb0000000000000000cb40220000000000000192cb4018000000000000cb40200000000000000292cb401c000000000000cb40100000000000000392cb4020000000000000cb00000000000000000492cb402e000000000000cb00000000000000000592cb4000000000000000cb40080000000000000692cb4028000000000000cb4014000000000000');
INSERT INTO public.networks VALUES ('eca8d0bd9d67f441d1f80f65f8a6100d', '\x9a9aa173a27631a27632a27633a27634a27635a27636a27637a27638a174c43400000000010000000200000003000000040000000500000006000000070000000800000000000000000000000400000000000000c43401000000020000000300000004000000050000000600000007000000080000000900000003000000070000000900000009000000c4680000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000c16ff28623000000434fd7946a000000c16ff286230000008a5d78456301c40d00010001000100010000000000c40010c29080');
INSERT INTO public.networks VALUES ('66956169ae8fed41f775afaafab1abca', '\x9a92a173a174c4080000000000000000c4080100000001000000c4100000c16ff28623000080e4f642df9f00c4020100c40010c29080');
INSERT INTO public.networks VALUES ('17009aff9eace686be73f817dbdb61ad', '\x9a9e0405060702030a0b0c0d08090001c460000000000000000002000000020000000400000001000000030000000400000001000000060000000600000008000000080000000a00000007000000090000000a000000070000000c000000050000000b0000000c000000050000000c000000c4600100000001000000030000000300000000000000020000000500000002000000050000000700000007000000090000000900000006000000080000000b000000080000000b000000040000000a0000000d0000000a0000000d0000000d000000c4c00000000000000000000082dfe40d47000000000000000000000082dfe40d47000000000000000000000000000000000000000000000000000000c16ff28623000000c16ff28623000000000000000000000082dfe40d47000000000000000000000082dfe40d47000000000000000000000000000000000000000000000000000000c16ff28623000000c16ff28623000000000000000000000000000000000000000000000000000000c16ff28623000000c16ff28623000000c16ff2862300c418010001000000000000010001000000000000000000000001c40010c29080');
INSERT INTO public.progress VALUES (1, 1, 0.029564, 9, 10, '9', '10');
INSERT INTO public.progress VALUES (2, 1, 0.077791, 9, 9, '9', '9');
INSERT INTO public.progress VALUES (3, 2, 0.05449, 6820, 9610, '6820', '9610');
INSERT INTO public.progress VALUES (4, 2, 0.160177, 8210, 9610, '8210', '9610');
INSERT INTO public.progress VALUES (5, 2, 0.160983, 8210, 8210, '8210', '8210');
INSERT INTO public.queue_usage VALUES ('', 'approx', 1798145369.7635372, 2, 0);
INSERT INTO public.queue_usage VALUES ('', 'exact', 1798145370.4169772, 2, 0);
INSERT INTO public.results VALUES (3, '{"name":"capped","outcome":"optimal","proof":"bound","revenue":6.25,"upper_bound":6.25,"lp_bound":6.25,"gap":0.0,"ratio":1.0,"approximation":{"revenue":6.25,"alpha":1,"toll_arcs":1,"calls":1},"tolls":[{"arc":0,"from":1,"to":2,"toll":2.5,"traffic":2.5,"revenue":6.25}],"rates":[],"classes":[],"routes":[{"origin":1,"destination":2,"demand":2.5,"arcs":[0],"revenue":6.25}],"captive":[],"skipped":0,"skipped_demand":0,"rounded_to":null,"notes":[],"note_details":[],"size":{"nodes":2,"arcs":1,"toll_arcs":1,"commodities":1},"tags":{},"options":{"method":"exact","time_limit":60.0,"gap":null,"seed":0,"iterations":null,"subsidies":false,"skip_captive":false,"threads":null,"toll_step":null,"ties":"for","congestion":false,"equilibrium_gap":1e-7,"start_tolls":null},"timings":{"approximation":0.011402,"improvement":0.0},"version":"1.1.0","found_by":"approximation","bounded_by":"LP bound","equilibrium":null,"binding_limits":[]}');
INSERT INTO public.results VALUES (4, '{"name":"captive","outcome":"unbounded","proof":null,"revenue":null,"upper_bound":null,"lp_bound":null,"gap":null,"ratio":null,"approximation":null,"tolls":[],"rates":[],"classes":[],"routes":[],"captive":[{"origin":1,"destination":2}],"skipped":0,"skipped_demand":0,"rounded_to":null,"notes":[],"note_details":[],"size":{"nodes":2,"arcs":1,"toll_arcs":1,"commodities":1},"tags":{},"options":{"method":"exact","time_limit":60.0,"gap":null,"seed":0,"iterations":null,"subsidies":false,"skip_captive":false,"threads":null,"toll_step":null,"ties":"for","congestion":false,"equilibrium_gap":1e-7,"start_tolls":null},"timings":{"approximation":0.007464,"improvement":0.0},"version":"1.1.0","found_by":null,"bounded_by":null,"equilibrium":null,"binding_limits":[]}');
INSERT INTO public.results VALUES (1, '{"name":"worked-example","outcome":"optimal","proof":"enumeration","revenue":9,"upper_bound":9,"lp_bound":10,"gap":0.0,"ratio":1.0,"approximation":{"revenue":9,"alpha":2,"toll_arcs":4,"calls":3},"tolls":[{"arc":1,"from":"v1","to":"v2","toll":1,"traffic":1,"revenue":1},{"arc":3,"from":"v3","to":"v4","toll":8,"traffic":1,"revenue":8}],"rates":[],"classes":[],"routes":[{"origin":"s","destination":"t","demand":1,"arcs":[0,1,2,3,11],"revenue":9}],"captive":[],"skipped":0,"skipped_demand":0,"rounded_to":null,"notes":[],"note_details":[],"size":{"nodes":10,"arcs":13,"toll_arcs":4,"commodities":1},"tags":{},"options":{"method":"exact","time_limit":60.0,"gap":null,"seed":0,"iterations":null,"subsidies":false,"skip_captive":false,"threads":null,"toll_step":null,"ties":"for","congestion":false,"equilibrium_gap":1e-7,"start_tolls":null},"timings":{"approximation":0.029564,"improvement":0.052584},"version":"1.1.0","found_by":"approximation","bounded_by":"prefix search","equilibrium":null,"binding_limits":[]}');
INSERT INTO public.results VALUES (2, '{"name":"ring-road","outcome":"optimal","proof":"enumeration","revenue":8210,"upper_bound":8210,"lp_bound":9610,"gap":0.0,"ratio":0.830694275274056,"approximation":{"revenue":6820,"alpha":6.5,"toll_arcs":8,"calls":5},"tolls":[{"arc":10,"from":"North","to":"East","toll":8,"traffic":700,"revenue":5600},{"arc":11,"from":"East","to":"South","toll":3,"traffic":420,"revenue":1260},{"arc":12,"from":"West","to":"North","toll":0,"traffic":80,"revenue":0},{"arc":13,"from":"Centre","to":"Port","toll":9,"traffic":150,"revenue":1350}],"rates":[],"classes":[{"value_of_time":1,"travellers":850,"paying":850,"mean_toll":9.658823529411764,"diverted":0,"revenue":8210}],"routes":[{"origin":"Airport","destination":"Port","demand":120,"arcs":[0,10,11,3],"revenue":1320},{"origin":"North","destination":"South","demand":300,"arcs":[10,11],"revenue":3300},{"origin":"West","destination":"East","demand":80,"arcs":[12,10],"revenue":640},{"origin":"Centre","destination":"Port","demand":150,"arcs":[13],"revenue":1350},{"origin":"North","destination":"East","demand":200,"arcs":[10],"revenue":1600}],"captive":[],"skipped":0,"skipped_demand":0,"rounded_to":null,"notes":[],"note_details":[],"size":{"nodes":7,"arcs":14,"toll_arcs":4,"commodities":5},"tags":{},"options":{"method":"exact","time_limit":60.0,"gap":null,"seed":0,"iterations":null,"subsidies":false,"skip_captive":false,"threads":null,"toll_step":null,"ties":"for","congestion":false,"equilibrium_gap":1e-7,"start_tolls":null},"timings":{"approximation":0.05449,"improvement":0.114751},"version":"1.1.0","found_by":"route branching","bounded_by":"route branching","equilibrium":null,"binding_limits":[]}');
INSERT INTO public.trace_nodes VALUES (1, 0, 0, NULL, 0, '[0,1,2,3,4,5,6,7,8]', '[1,3,5,7]', '[1,2,0,1]', 4, 10, '4', '10', '[{"i":0,"j":4,"cost":3,"arcs":[10]},{"i":2,"j":5,"cost":1,"arcs":[11]}]', 'split', false);
INSERT INTO public.trace_nodes VALUES (1, 0, 1, 0, 1, '[10,7,8]', '[7]', '[7]', 7, 7, '7', '7', '[{"i":0,"j":2,"cost":10,"arcs":[12]}]', 'bound met', false);
INSERT INTO public.trace_nodes VALUES (1, 0, 2, 0, 1, '[0,1,2,3,11]', '[1,3]', '[1,8]', 9, 9, '9', '9', '[{"i":0,"j":3,"cost":10,"arcs":[12]}]', 'bound met', true);
INSERT INTO public.trace_nodes VALUES (2, 0, 0, NULL, 0, '[0,10,11,3]', '[10,11]', '[11,0]', 11, 11, '11', '11', '[{"i":0,"j":3,"cost":31,"arcs":[0,7,8,3]}]', 'bound met', true);
INSERT INTO public.trace_nodes VALUES (2, 1, 0, NULL, 0, '[10,11]', '[10,11]', '[11,0]', 11, 11, '11', '11', '[{"i":0,"j":3,"cost":22,"arcs":[7,8]}]', 'bound met', true);
INSERT INTO public.trace_nodes VALUES (2, 2, 0, NULL, 0, '[12,10]', '[12,10]', '[8,0]', 8, 8, '8', '8', '[{"i":0,"j":3,"cost":19,"arcs":[4,5]}]', 'bound met', true);
INSERT INTO public.trace_nodes VALUES (2, 3, 0, NULL, 0, '[13]', '[13]', '[9]', 9, 9, '9', '9', '[{"i":0,"j":2,"cost":17,"arcs":[2,3]}]', 'bound met', true);
INSERT INTO public.trace_nodes VALUES (2, 4, 0, NULL, 0, '[10]', '[10]', '[15]', 15, 15, '15', '15', '[{"i":0,"j":2,"cost":21,"arcs":[1,5]}]', 'bound met', true);
INSERT INTO public.trace_nodes VALUES (3, 0, 0, NULL, 0, '[0]', '[0]', '[2.5]', 2.5, 2.5, '2.5', '2.5', '[{"i":0,"j":2,"cost":3.5,"arcs":[0]}]', 'bound met', true);
SELECT pg_catalog.setval('public.activity_id_seq', 6, true);
SELECT pg_catalog.setval('public.attempts_id_seq', 1, false);
SELECT pg_catalog.setval('public.audit_log_id_seq', 1, true);
SELECT pg_catalog.setval('public.batches_id_seq', 3, true);
SELECT pg_catalog.setval('public.jobs_id_seq', 6, true);
SELECT pg_catalog.setval('public.progress_id_seq', 5, true);
ALTER TABLE ONLY public.activity
    ADD CONSTRAINT activity_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.alembic_version
    ADD CONSTRAINT alembic_version_pkc PRIMARY KEY (version_num);
ALTER TABLE ONLY public.attempts
    ADD CONSTRAINT attempts_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.audit_log
    ADD CONSTRAINT audit_log_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.batches
    ADD CONSTRAINT batches_idempotency_key_key UNIQUE (idempotency_key);
ALTER TABLE ONLY public.batches
    ADD CONSTRAINT batches_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.jobs
    ADD CONSTRAINT jobs_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.leases
    ADD CONSTRAINT leases_pkey PRIMARY KEY (token);
ALTER TABLE ONLY public.networks
    ADD CONSTRAINT networks_pkey PRIMARY KEY (digest);
ALTER TABLE ONLY public.progress
    ADD CONSTRAINT progress_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.queue_usage
    ADD CONSTRAINT queue_usage_pkey PRIMARY KEY (owner, queue);
ALTER TABLE ONLY public.results
    ADD CONSTRAINT results_pkey PRIMARY KEY (job_id);
ALTER TABLE ONLY public.summaries
    ADD CONSTRAINT summaries_pkey PRIMARY KEY (job_id);
ALTER TABLE ONLY public.tokens
    ADD CONSTRAINT tokens_pkey PRIMARY KEY (name);
ALTER TABLE ONLY public.trace_nodes
    ADD CONSTRAINT trace_nodes_pkey PRIMARY KEY (job_id, commodity, node);
ALTER TABLE ONLY public.trip_sets
    ADD CONSTRAINT trip_sets_pkey PRIMARY KEY (digest);
ALTER TABLE ONLY public.workers
    ADD CONSTRAINT workers_pkey PRIMARY KEY (name);
CREATE INDEX attempts_by_job ON public.attempts USING btree (job_id);
CREATE INDEX batches_unfinished ON public.batches USING btree (id) WHERE (finished_at IS NULL);
CREATE INDEX jobs_by_batch ON public.jobs USING btree (batch_id, id);
CREATE INDEX jobs_by_found_ratio ON public.jobs USING btree (batch_id, found_ratio, id) WHERE (found_ratio IS NOT NULL);
CREATE INDEX jobs_by_gap ON public.jobs USING btree (batch_id, gap, id) WHERE (gap IS NOT NULL);
CREATE INDEX jobs_by_name ON public.jobs USING btree (batch_id, name) WHERE false;
CREATE INDEX jobs_by_network ON public.jobs USING btree (network);
CREATE INDEX jobs_by_revenue ON public.jobs USING btree (batch_id, revenue, id) WHERE (revenue IS NOT NULL);
CREATE INDEX jobs_by_trips ON public.jobs USING btree (trips) WHERE (trips IS NOT NULL);
CREATE INDEX jobs_failed ON public.jobs USING btree (batch_id, id) WHERE (state = 'failed'::text);
CREATE INDEX jobs_held ON public.jobs USING btree (lease) WHERE (lease IS NOT NULL);
CREATE INDEX jobs_waiting ON public.jobs USING btree (batch_id, queue, id) WHERE (state = 'queued'::text);
CREATE INDEX progress_by_job ON public.progress USING btree (job_id);
CREATE TRIGGER leases_insert BEFORE INSERT ON public.leases FOR EACH ROW EXECUTE FUNCTION public.require_same_schema();
CREATE TRIGGER workers_insert BEFORE INSERT ON public.workers FOR EACH ROW EXECUTE FUNCTION public.require_same_schema();
CREATE TRIGGER workers_update BEFORE UPDATE ON public.workers FOR EACH ROW EXECUTE FUNCTION public.require_same_schema();
ALTER TABLE ONLY public.attempts
    ADD CONSTRAINT attempts_job_id_fkey FOREIGN KEY (job_id) REFERENCES public.jobs(id) ON DELETE CASCADE;
ALTER TABLE ONLY public.jobs
    ADD CONSTRAINT jobs_batch_id_fkey FOREIGN KEY (batch_id) REFERENCES public.batches(id);
ALTER TABLE ONLY public.jobs
    ADD CONSTRAINT jobs_network_fkey FOREIGN KEY (network) REFERENCES public.networks(digest);
ALTER TABLE ONLY public.jobs
    ADD CONSTRAINT jobs_trips_fkey FOREIGN KEY (trips) REFERENCES public.trip_sets(digest);
ALTER TABLE ONLY public.progress
    ADD CONSTRAINT progress_job_id_fkey FOREIGN KEY (job_id) REFERENCES public.jobs(id) ON DELETE CASCADE;
ALTER TABLE ONLY public.results
    ADD CONSTRAINT results_job_id_fkey FOREIGN KEY (job_id) REFERENCES public.jobs(id) ON DELETE CASCADE;
ALTER TABLE ONLY public.summaries
    ADD CONSTRAINT summaries_job_id_fkey FOREIGN KEY (job_id) REFERENCES public.jobs(id) ON DELETE CASCADE;
ALTER TABLE ONLY public.trace_nodes
    ADD CONSTRAINT trace_nodes_job_id_fkey FOREIGN KEY (job_id) REFERENCES public.jobs(id) ON DELETE CASCADE;
