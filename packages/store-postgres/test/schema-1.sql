-- A store as schema version 1 left it. Never edit this: add a file for each new version.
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
CREATE TABLE public.cachetree_entries (
    version bigint NOT NULL,
    expires_at bigint NOT NULL,
    deleted_at bigint,
    deleted_version bigint,
    key bytea NOT NULL,
    value bytea
)
WITH (fillfactor='85');
CREATE TABLE public.cachetree_meta (
    format text NOT NULL,
    schema_version integer NOT NULL,
    owner uuid,
    "position" bigint NOT NULL,
    horizon bigint NOT NULL,
    lease_ms bigint NOT NULL,
    CONSTRAINT cachetree_meta_format_check CHECK ((format = 'cachetree'::text))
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
INSERT INTO public.cachetree_entries VALUES (2, 0, NULL, NULL, '\x610062', '\xc3a900');
INSERT INTO public.cachetree_entries VALUES (3, 5000, NULL, NULL, '\x6272696566', '\x');
INSERT INTO public.cachetree_entries VALUES (4, 0, 1000, 4, '\x676f6e65', NULL);
INSERT INTO public.cachetree_meta VALUES ('cachetree', 1, 'b36417e0-402d-4c38-80fc-482896c4d308', 4, 1, 2000);
INSERT INTO public.cachetree_receipts OVERRIDING SYSTEM VALUE VALUES (1, 7, 6, 1000, '\x63', '\x646f6e65');
SELECT pg_catalog.setval('public.cachetree_receipts_id_seq', 1, true);
ALTER TABLE ONLY public.cachetree_entries
    ADD CONSTRAINT cachetree_entries_pkey PRIMARY KEY (key);
ALTER TABLE ONLY public.cachetree_meta
    ADD CONSTRAINT cachetree_meta_pkey PRIMARY KEY (format);
ALTER TABLE ONLY public.cachetree_receipts
    ADD CONSTRAINT cachetree_receipts_pkey PRIMARY KEY (client, highest, id);
CREATE INDEX cachetree_deletions_by_time ON public.cachetree_entries USING btree (deleted_at) WHERE (deleted_at IS NOT NULL);
CREATE INDEX cachetree_deletions_by_version ON public.cachetree_entries USING btree (deleted_version) WHERE (deleted_version IS NOT NULL);
CREATE INDEX cachetree_entries_by_expiry ON public.cachetree_entries USING btree (expires_at) WHERE (expires_at > 0);
CREATE INDEX cachetree_receipts_by_time ON public.cachetree_receipts USING btree (stored_at);
