-- A store as schema version 2 left it. Never edit this: add a file for each new version.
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
SET default_tablespace = '';
SET default_table_access_method = heap;
CREATE TABLE public.cachetree_announcement (
    owner uuid NOT NULL,
    body bytea NOT NULL
);
CREATE TABLE public.cachetree_entries (
    version bigint NOT NULL,
    expires_at bigint NOT NULL,
    deleted_at bigint,
    deleted_version bigint,
    key bytea NOT NULL,
    value bytea,
    evictable_version bigint,
    replaced_size integer,
    size integer,
    tag_bytes integer,
    tags bytea[]
)
WITH (fillfactor='85');
CREATE TABLE public.cachetree_log (
    number bigint NOT NULL,
    body bytea NOT NULL
);
ALTER TABLE ONLY public.cachetree_log ALTER COLUMN body SET STORAGE EXTERNAL;
CREATE TABLE public.cachetree_marks (
    version bigint NOT NULL,
    scope bytea NOT NULL
);
CREATE TABLE public.cachetree_meta (
    format text NOT NULL,
    schema_version integer NOT NULL,
    owner uuid,
    "position" bigint NOT NULL,
    horizon bigint NOT NULL,
    lease_ms bigint NOT NULL,
    last_mark_version bigint DEFAULT 0 NOT NULL,
    kept_bytes bigint DEFAULT 0 NOT NULL,
    evictable_bytes bigint DEFAULT 0 NOT NULL,
    timeline text,
    CONSTRAINT cachetree_meta_format_check CHECK ((format = 'cachetree'::text))
);
CREATE TABLE public.cachetree_outbox (
    xid bigint DEFAULT txid_current() NOT NULL,
    id bigint NOT NULL,
    tags text[] NOT NULL
);
ALTER TABLE ONLY public.cachetree_outbox ALTER COLUMN tags SET STORAGE EXTERNAL;
ALTER TABLE public.cachetree_outbox ALTER COLUMN id ADD GENERATED ALWAYS AS IDENTITY (
    SEQUENCE NAME public.cachetree_outbox_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 256
);
CREATE TABLE public.cachetree_receipts (
    id bigint NOT NULL,
    highest bigint NOT NULL,
    settled_below bigint NOT NULL,
    stored_at bigint NOT NULL,
    client bytea NOT NULL,
    body bytea NOT NULL
);
ALTER TABLE public.cachetree_receipts ALTER COLUMN id ADD GENERATED ALWAYS AS IDENTITY (
    SEQUENCE NAME public.cachetree_receipts_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1
);
CREATE TABLE public.cachetree_tags (
    version bigint NOT NULL,
    tag bytea NOT NULL,
    key bytea NOT NULL
);
CREATE TABLE public.cachetree_tickets (
    expires_at timestamp with time zone NOT NULL,
    owner uuid NOT NULL,
    hash bytea NOT NULL
);
INSERT INTO public.cachetree_entries VALUES (1, 0, NULL, NULL, '\x610062', '\xc3a900', 1, NULL, 149, 3, '{"\\x74","\\xc3a9"}');
INSERT INTO public.cachetree_entries VALUES (2, 5000, NULL, NULL, '\x6272696566', '\x', 2, NULL, 74, 0, NULL);
INSERT INTO public.cachetree_entries VALUES (3, 0, NULL, NULL, '\x706c61696e', '\x76', NULL, NULL, NULL, NULL, NULL);
INSERT INTO public.cachetree_entries VALUES (4, 0, 1000, 4, '\x676f6e65', NULL, NULL, NULL, NULL, NULL, NULL);
INSERT INTO public.cachetree_log VALUES (3, '\xc3a9');
INSERT INTO public.cachetree_marks VALUES (5, '\x74');
INSERT INTO public.cachetree_meta VALUES ('cachetree', 2, '7c612ff3-1312-459f-a876-89ce513ac508', 6, 0, 2000, 6, 75, 223, NULL);
INSERT INTO public.cachetree_outbox OVERRIDING SYSTEM VALUE VALUES (729, 1, '{from-sql}');
INSERT INTO public.cachetree_receipts OVERRIDING SYSTEM VALUE VALUES (1, 7, 6, 1000, '\x63', '\x646f6e65');
INSERT INTO public.cachetree_tags VALUES (1, '\x74', '\x610062');
INSERT INTO public.cachetree_tags VALUES (1, '\xc3a9', '\x610062');
SELECT pg_catalog.setval('public.cachetree_outbox_id_seq', 256, true);
SELECT pg_catalog.setval('public.cachetree_receipts_id_seq', 1, true);
ALTER TABLE ONLY public.cachetree_announcement
    ADD CONSTRAINT cachetree_announcement_pkey PRIMARY KEY (owner);
ALTER TABLE ONLY public.cachetree_entries
    ADD CONSTRAINT cachetree_entries_pkey PRIMARY KEY (key);
ALTER TABLE ONLY public.cachetree_log
    ADD CONSTRAINT cachetree_log_pkey PRIMARY KEY (number);
ALTER TABLE ONLY public.cachetree_marks
    ADD CONSTRAINT cachetree_marks_pkey PRIMARY KEY (scope);
ALTER TABLE ONLY public.cachetree_meta
    ADD CONSTRAINT cachetree_meta_pkey PRIMARY KEY (format);
ALTER TABLE ONLY public.cachetree_outbox
    ADD CONSTRAINT cachetree_outbox_pkey PRIMARY KEY (xid, id);
ALTER TABLE ONLY public.cachetree_receipts
    ADD CONSTRAINT cachetree_receipts_pkey PRIMARY KEY (client, highest, id);
ALTER TABLE ONLY public.cachetree_tags
    ADD CONSTRAINT cachetree_tags_pkey PRIMARY KEY (tag, version, key);
ALTER TABLE ONLY public.cachetree_tickets
    ADD CONSTRAINT cachetree_tickets_pkey PRIMARY KEY (hash);
CREATE INDEX cachetree_deletions_by_time ON public.cachetree_entries USING btree (deleted_at) WHERE (deleted_at IS NOT NULL);
CREATE INDEX cachetree_deletions_by_version ON public.cachetree_entries USING btree (deleted_version) WHERE (deleted_version IS NOT NULL);
CREATE INDEX cachetree_entries_by_expiry ON public.cachetree_entries USING btree (expires_at) WHERE (expires_at > 0);
CREATE INDEX cachetree_evictable_by_version ON public.cachetree_entries USING btree (evictable_version) WHERE (evictable_version IS NOT NULL);
CREATE INDEX cachetree_receipts_by_time ON public.cachetree_receipts USING btree (stored_at);
