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
CREATE SCHEMA lictor;
CREATE FUNCTION lictor.after_colon(value text) RETURNS text
    LANGUAGE sql IMMUTABLE PARALLEL SAFE
    RETURN substr(value, (strpos(value, ':'::text) + 1));
CREATE FUNCTION lictor.fold(name text) RETURNS text
    LANGUAGE sql IMMUTABLE PARALLEL SAFE
    RETURN lower((name COLLATE "C"));
CREATE FUNCTION lictor.is_principal(value text) RETURNS boolean
    LANGUAGE sql IMMUTABLE PARALLEL SAFE
    RETURN (starts_with(value, 'user:'::text) OR starts_with(value, 'agent:'::text) OR starts_with(value, 'service:'::text));
CREATE FUNCTION lictor.is_printable(value text, max_bytes integer) RETURNS boolean
    LANGUAGE sql IMMUTABLE PARALLEL SAFE
    RETURN (((octet_length(value) >= 1) AND (octet_length(value) <= max_bytes)) AND (value !~ '[\u0001-\u001f\u007f-\u009f]'::text));
CREATE DOMAIN lictor.holder AS text COLLATE pg_catalog."C"
	CONSTRAINT well_formed CHECK (
CASE
    WHEN (lictor.is_principal(VALUE) OR starts_with(VALUE, 'group:'::text)) THEN true
    WHEN (VALUE ~* '^(ou|idp):[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$'::text) THEN (VALUE = lictor.fold(VALUE))
    ELSE (starts_with(VALUE, 'idp:'::text) AND (NOT starts_with(VALUE, 'idp:idp:'::text)) AND lictor.is_printable(lictor.after_colon(VALUE), 512))
END);
CREATE DOMAIN lictor.instant AS timestamp with time zone
	CONSTRAINT well_formed CHECK (((VALUE >= '0001-01-01 00:00:00+00'::timestamp with time zone) AND (VALUE < '10000-01-01 00:00:00+00'::timestamp with time zone)));
CREATE FUNCTION lictor.is_name(value text) RETURNS boolean
    LANGUAGE sql IMMUTABLE PARALLEL SAFE
    RETURN (lictor.is_printable(value, 256) AND (value = btrim(value, '                  　'::text)));
CREATE FUNCTION lictor.are_limits(value jsonb) RETURNS boolean
    LANGUAGE sql IMMUTABLE STRICT PARALLEL SAFE
    RETURN CASE WHEN (jsonb_typeof(value) <> 'object'::text) THEN false ELSE (SELECT (count(*) = count(DISTINCT lictor.fold(limits.key)) FILTER (WHERE (lictor.is_name(limits.key) AND (jsonb_typeof(limits.amount) = 'number'::text) AND ((limits.amount >= '0'::jsonb) AND (limits.amount <= '179769313486231570000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000'::jsonb))))) FROM jsonb_each(are_limits.value) limits(key, amount)) END;
CREATE DOMAIN lictor.limits AS jsonb
	CONSTRAINT well_formed CHECK (lictor.are_limits(VALUE));
CREATE DOMAIN lictor.name AS text COLLATE pg_catalog."C"
	CONSTRAINT well_formed CHECK (lictor.is_name(VALUE));
CREATE FUNCTION lictor.is_list(items anyarray) RETURNS boolean
    LANGUAGE sql IMMUTABLE STRICT PARALLEL SAFE
    AS $$ SELECT CASE WHEN array_ndims(items) > 1 THEN false ELSE array_position(items, NULL) IS NULL END $$;
CREATE DOMAIN lictor.names AS lictor.name[]
	CONSTRAINT well_formed CHECK (lictor.is_list(VALUE));
CREATE DOMAIN lictor.pattern AS text COLLATE pg_catalog."C"
	CONSTRAINT well_formed CHECK (((octet_length(VALUE) <= 256) AND (VALUE ~ '^([A-Za-z0-9_-]+[:./])*([A-Za-z0-9_-]+|\*)$'::text)));
CREATE DOMAIN lictor.patterns AS lictor.pattern[]
	CONSTRAINT well_formed CHECK ((lictor.is_list(VALUE) AND (cardinality(VALUE) <= 100000)));
CREATE DOMAIN lictor.principal_id AS text COLLATE pg_catalog."C"
	CONSTRAINT well_formed CHECK ((lictor.is_principal(VALUE) AND lictor.is_printable(lictor.after_colon(VALUE), 512)));
CREATE TYPE lictor.question AS (
	org uuid,
	matching text[],
	by_catalogs text[],
	by_all text[],
	reserved boolean,
	usage jsonb,
	at timestamp with time zone,
	resource text,
	owner text,
	visible_to_others boolean
);
CREATE DOMAIN lictor.resource_id AS text COLLATE pg_catalog."C"
	CONSTRAINT well_formed CHECK (((strpos(VALUE, ':'::text) > 0) AND lictor.is_name(split_part(VALUE, ':'::text, 1)) AND lictor.is_printable(lictor.after_colon(VALUE), 512)));
CREATE PROCEDURE lictor.after_each_statement(IN target text, IN name text, IN call text)
    LANGUAGE plpgsql
    SET search_path TO 'pg_catalog', 'pg_temp'
    AS $_$
DECLARE
  operation text;
  tables text;
BEGIN
  FOR operation, tables IN VALUES
    ('insert', 'NEW TABLE AS new_rows'),
    ('update', 'OLD TABLE AS old_rows NEW TABLE AS new_rows'),
    ('delete', 'OLD TABLE AS old_rows')
  LOOP
    EXECUTE format(
      'CREATE TRIGGER %2$I AFTER %3$s ON lictor.%1$I REFERENCING %4$s FOR EACH STATEMENT EXECUTE FUNCTION %5$s;
       ALTER TABLE lictor.%1$I ENABLE ALWAYS TRIGGER %2$I',
      target, name || '_' || operation, operation, tables, call);
  END LOOP;
  EXECUTE format(
    'CREATE OR REPLACE TRIGGER no_truncate BEFORE TRUNCATE ON lictor.%1$I
       EXECUTE FUNCTION lictor.refuse(''sidecars would not notice a TRUNCATE; use DELETE'');
     ALTER TABLE lictor.%1$I ENABLE ALWAYS TRIGGER no_truncate', target);
END $_$;
CREATE FUNCTION lictor.allowed_scopes(org text, principal text, permission text, owner text DEFAULT NULL::text, idp_groups text[] DEFAULT '{}'::text[], usage jsonb DEFAULT '{}'::jsonb, at timestamp with time zone DEFAULT statement_timestamp()) RETURNS SETOF uuid
    LANGUAGE plpgsql STABLE SECURITY DEFINER ROWS 100 PARALLEL SAFE
    SET search_path TO 'pg_catalog', 'pg_temp'
    AS $$
DECLARE
  q lictor.question := lictor.ask(org, principal, permission, owner, idp_groups, usage, at);
BEGIN
  RETURN QUERY SELECT ou FROM lictor.reasons(q, lictor.unalias(q.org, principal), idp_groups, NULL, true) WHERE reason IN ('binding', 'delegation');
END $$;
CREATE FUNCTION lictor.decide(org text, principal text, permission text, scope text DEFAULT NULL::text, resource text DEFAULT NULL::text, owner text DEFAULT NULL::text, idp_groups text[] DEFAULT '{}'::text[], listing boolean DEFAULT false, usage jsonb DEFAULT '{}'::jsonb, at timestamp with time zone DEFAULT statement_timestamp()) RETURNS text
    LANGUAGE plpgsql STABLE SECURITY DEFINER PARALLEL SAFE
    SET search_path TO 'pg_catalog', 'pg_temp'
    AS $$
#variable_conflict use_variable
DECLARE
  q lictor.question := lictor.ask(org, principal, permission, owner, idp_groups, usage, at);
  place uuid := lictor.find_ou(q.org, scope);
  registered lictor.resources;
  decided text;
BEGIN
  IF resource <> '' AND NOT (strpos(resource, ':') > 0 AND lictor.is_name(split_part(resource, ':', 1))
      AND lictor.is_printable(lictor.after_colon(resource), 512)) THEN
    RAISE EXCEPTION 'the check''s resource is malformed: write TYPE:ID' USING ERRCODE = 'invalid_parameter_value';
  ELSIF q.org IS NULL THEN
    RETURN 'unknown_org';
  END IF;
  SELECT deciding.* INTO registered FROM lictor.resources AS own
    JOIN lictor.resources AS deciding ON (deciding.org_id, deciding.id) = (own.org_id, coalesce(own.base, own.id))
    WHERE own.org_id = q.org AND own.id = resource;
  IF FOUND THEN
    place := registered.scope;
    q.resource := registered.id;
    q.owner := registered.owner;
    q.visible_to_others := CASE WHEN registered.contains IS NULL
      THEN registered.visibility = 'org' OR registered.visibility = 'unlisted' AND listing IS FALSE
      ELSE EXISTS (
        SELECT FROM lictor.resources AS item
          JOIN lictor.resources AS deciding ON (deciding.org_id, deciding.id) = (item.org_id, coalesce(item.base, item.id))
          WHERE item.org_id = q.org AND item.id = ANY (registered.contains) AND deciding.visibility = 'org' AND NOT deciding.deleted)
      END;
  END IF;
  SELECT reason INTO decided FROM lictor.reasons(q, lictor.unalias(q.org, principal), idp_groups, ARRAY[place], true);
  RETURN CASE
    WHEN decided IN ('unknown_principal', 'principal_disabled') THEN decided
    WHEN registered.deleted THEN 'resource_deleted'
    WHEN place IS NULL THEN 'unknown_scope'
    ELSE decided END;
END $$;
CREATE FUNCTION lictor.allows(org text, principal text, permission text, scope text DEFAULT NULL::text, resource text DEFAULT NULL::text, owner text DEFAULT NULL::text, idp_groups text[] DEFAULT '{}'::text[], listing boolean DEFAULT false, usage jsonb DEFAULT '{}'::jsonb, at timestamp with time zone DEFAULT statement_timestamp()) RETURNS boolean
    LANGUAGE sql STABLE PARALLEL SAFE
    RETURN (lictor.decide(org, principal, permission, scope, resource, owner, idp_groups, listing, usage, at) = ANY (ARRAY['binding'::text, 'grant'::text, 'delegation'::text]));
CREATE FUNCTION lictor.announce_org() RETURNS trigger
    LANGUAGE plpgsql SECURITY DEFINER
    SET search_path TO 'pg_catalog', 'pg_temp'
    AS $$
BEGIN
  IF TG_OP = 'INSERT' THEN
    PERFORM lictor.open_revision(NEW.id);
    UPDATE lictor.revisions SET topics = NULL WHERE org_id = NEW.id;
  ELSE
    PERFORM pg_notify('lictor', OLD.id || ' ' || OLD.revision + 1);
  END IF;
  RETURN NULL;
END $$;
CREATE FUNCTION lictor.ask(org text, principal text, permission text, owner text, idp_groups text[], usage jsonb, at timestamp with time zone) RETURNS lictor.question
    LANGUAGE plpgsql STABLE PARALLEL SAFE
    SET search_path TO 'pg_catalog', 'pg_temp'
    AS $_$
DECLARE
  q lictor.question;
  fault text := CASE
        WHEN NOT coalesce(lictor.is_name(org) AND strpos(org, '/') = 0, false)
      THEN 'org is malformed: write a name of up to 256 bytes'
    WHEN NOT coalesce(lictor.is_principal(principal) AND lictor.is_printable(lictor.after_colon(principal), 512), false)
      THEN 'principal is malformed: write user:ID, agent:ID or service:ID, with an ID of up to 512 bytes'
    WHEN NOT coalesce(octet_length(permission) <= 256 AND permission ~ '^[A-Za-z0-9_-]+([:./][A-Za-z0-9_-]+)*$', false)
      THEN 'permission is malformed: write one key of up to 256 bytes, and no pattern'
    WHEN owner <> '' AND NOT (lictor.is_principal(owner) AND lictor.is_printable(lictor.after_colon(owner), 512))
      THEN 'owner is malformed: write user:ID, agent:ID or service:ID, with an ID of up to 512 bytes'
    WHEN cardinality(idp_groups) > 2000 OR EXISTS (
        SELECT FROM unnest(idp_groups) AS it WHERE lictor.is_printable(it, 512) IS NOT TRUE OR starts_with(it, 'idp:'))
      THEN 'idp_groups is malformed: give up to 2000 IDs of up to 512 bytes, without idp:'
    WHEN jsonb_typeof(usage) <> 'object' THEN 'usage is malformed: give an object'
    WHEN (SELECT count(*) > 2000 OR NOT bool_and(lictor.are_limits(jsonb_build_object(key, value))) FROM jsonb_each(usage))
      THEN 'usage is malformed: give up to 2000 names, each with a number that is not negative'
    WHEN at IS NULL THEN 'at is malformed: it is NULL'
END;
BEGIN
  IF fault IS NOT NULL THEN
    RAISE EXCEPTION 'the check''s %', fault USING ERRCODE = 'invalid_parameter_value';
  END IF;
  SELECT id INTO q.org FROM lictor.orgs WHERE lictor.fold(name) = lictor.fold(org);
  IF NOT FOUND THEN
    RETURN NULL;
  END IF;
  q.matching := ARRAY[permission, '*'] || ARRAY(
    SELECT left(permission, n) || '*' FROM generate_series(1, length(permission)) AS n WHERE substr(permission, n, 1) IN (':', '.', '/'));
  q.by_catalogs := lictor.implying(q.org, q.matching, false);
  q.by_all := lictor.implying(q.org, q.matching, true);
  q.reserved := EXISTS (
    SELECT FROM lictor.org_catalogs JOIN lictor.catalog_permissions USING (catalog)
    WHERE org_id = q.org AND reserved AND key = ANY (q.matching));
  q.usage := coalesce(usage, '{}');
  q.at := at;
  q.owner := lictor.unalias(q.org, owner);
  q.visible_to_others := true;
  RETURN q;
END $_$;
CREATE FUNCTION lictor.catalog_changed() RETURNS trigger
    LANGUAGE plpgsql SECURITY DEFINER
    SET search_path TO 'pg_catalog', 'pg_temp'
    AS $$
DECLARE
  changed text;
BEGIN
  FOR changed IN EXECUTE format('SELECT DISTINCT catalog FROM %s AS touched ORDER BY 1', lictor.touched_rows(TG_OP)) LOOP
    UPDATE lictor.catalogs SET mark = gen_random_uuid() WHERE name = changed;
  END LOOP;
  RETURN NULL;
END $$;
CREATE FUNCTION lictor.check_chains(what text, lowers text[], uppers text[], levels integer) RETURNS void
    LANGUAGE plpgsql
    SET search_path TO 'pg_catalog', 'pg_temp'
    SET enable_nestloop TO 'off'
    AS $$
DECLARE
  edges int;
BEGIN
  FOR round IN 1 .. levels LOOP
    edges := coalesce(cardinality(lowers), 0);
    IF edges = 0 THEN
      RETURN;
    END IF;
    SELECT array_agg(lower), array_agg(upper) INTO lowers, uppers
      FROM unnest(lowers, uppers) AS edge (lower, upper) WHERE upper IN (SELECT unnest(lowers));
    IF cardinality(lowers) = edges THEN
      PERFORM lictor.violation('no_cycle', format('%s would form a cycle through "%s"', what, lowers[1]));
    END IF;
  END LOOP;
  PERFORM lictor.violation('depth_limit', format('%s would nest past the limit of %s levels', what, levels));
END $$;
CREATE FUNCTION lictor.check_resources(org uuid, changed text[]) RETURNS void
    LANGUAGE plpgsql
    SET search_path TO 'pg_catalog', 'pg_temp'
    SET enable_seqscan TO 'off'
    SET jit TO 'off'
    AS $$
BEGIN
  PERFORM lictor.violation('resource_shape', format('"%s" %s', it.id, fault))
  FROM (
      SELECT unnest(changed) COLLATE "C"
      UNION SELECT id FROM lictor.resources WHERE base = ANY (changed) AND org_id = org
      UNION SELECT item FROM lictor.collection_items WHERE org_id = org AND collection = ANY (changed)
    ) AS near (id)
    CROSS JOIN LATERAL (SELECT * FROM lictor.resources WHERE org_id = org AND id = near.id OFFSET 0) it
    LEFT JOIN LATERAL (SELECT * FROM lictor.resources WHERE org_id = org AND id = it.base OFFSET 0) base ON true
    CROSS JOIN LATERAL (SELECT CASE
      WHEN base.base IS NOT NULL THEN 'would be a version of a version'
      WHEN it.base IS NOT NULL AND EXISTS (SELECT FROM lictor.grants WHERE org_id = org AND resource = it.id)
        THEN 'would be a version with grants'
      WHEN coalesce(base.contains, it.contains) IS NOT NULL
        AND EXISTS (SELECT FROM lictor.collection_items WHERE item = it.id AND org_id = org)
        THEN 'would be a collection within a collection'
    END) AS finding (fault)
  WHERE fault IS NOT NULL;
END $$;
CREATE FUNCTION lictor.derive() RETURNS trigger
    LANGUAGE plpgsql SECURITY DEFINER
    SET search_path TO 'pg_catalog', 'pg_temp'
    AS $_$
DECLARE
  org uuid;
  changed text[];
  touched text := CASE WHEN TG_OP <> 'UPDATE' THEN lictor.touched_rows(TG_OP) ELSE format(
    '((SELECT %1$s FROM old_rows EXCEPT SELECT %1$s FROM new_rows) UNION
      (SELECT %1$s FROM new_rows EXCEPT SELECT %1$s FROM old_rows))',
    'org_id, ' || array_to_string(TG_ARGV[1:], ', ')) END;
BEGIN
  FOR org, changed IN EXECUTE format(
    'SELECT org_id, array_agg(DISTINCT %1$I::text) FROM %2$s AS touched WHERE %1$I IS NOT NULL GROUP BY org_id',
    TG_ARGV[1], touched)
  LOOP
    EXECUTE format('SELECT lictor.%I($1, $2)', TG_ARGV[0]) USING org, changed;
  END LOOP;
  RETURN NULL;
END $_$;
CREATE FUNCTION lictor.derive_aliases(org uuid, changed text[]) RETURNS void
    LANGUAGE plpgsql
    SET search_path TO 'pg_catalog', 'pg_temp'
    SET enable_seqscan TO 'off'
    SET jit TO 'off'
    AS $$
BEGIN
  DELETE FROM lictor.aliases WHERE principal = ANY (changed) AND org_id = org;
  INSERT INTO lictor.aliases
    SELECT DISTINCT org, unnest(aliases), id FROM lictor.principals WHERE org_id = org AND id = ANY (changed);
  PERFORM lictor.violation('alias_is_no_id', format('"%s" would be both an alias and a principal', alias))
  FROM (
    SELECT alias FROM lictor.aliases WHERE org_id = org AND alias = ANY (changed)
    UNION SELECT alias FROM lictor.aliases WHERE principal = ANY (changed) AND org_id = org
  ) AS near, LATERAL (SELECT FROM lictor.principals WHERE org_id = org AND id = near.alias OFFSET 0) AS taken;
END $$;
CREATE FUNCTION lictor.derive_groups(org uuid, changed text[]) RETURNS void
    LANGUAGE plpgsql
    SET search_path TO 'pg_catalog', 'pg_temp'
    SET enable_seqscan TO 'off'
    SET jit TO 'off'
    AS $$
DECLARE
  affected text[];
  looped text;
  most_ancestors bigint;
BEGIN
  WITH RECURSIVE below (name) AS (
    SELECT unnest(changed) COLLATE "C"
    UNION
    SELECT child.holder_group FROM below, LATERAL (
      SELECT holder_group FROM lictor.memberships
      WHERE group_name = below.name AND org_id = org AND holder > 'group:' AND holder < 'group;' OFFSET 0) child
  ) SELECT array_agg(name) INTO affected FROM below;
  DELETE FROM lictor.group_closure WHERE org_id = org AND descendant = ANY (affected);
  WITH RECURSIVE above (descendant, ancestor, nested) AS (
    SELECT it.name::text, it.name::text, false
      FROM unnest(affected) AS start (name), LATERAL (SELECT name FROM lictor.groups WHERE org_id = org AND name = start.name OFFSET 0) it
    UNION
    SELECT descendant, parent.group_name::text, true FROM above, LATERAL (
      SELECT group_name FROM lictor.memberships WHERE org_id = org AND holder = 'group:' || above.ancestor OFFSET 0) parent
  ), saved AS (
    INSERT INTO lictor.group_closure SELECT org, descendant, ancestor FROM above WHERE nested = (descendant <> ancestor)
  )
  SELECT min(descendant) FILTER (WHERE loops), max(ancestors) INTO looped, most_ancestors FROM (
    SELECT descendant, bool_or(nested AND ancestor = descendant) AS loops, count(*) AS ancestors FROM above GROUP BY descendant
  ) AS each_group;
  IF looped IS NOT NULL THEN
    PERFORM lictor.violation('no_cycle', format('groups would form a cycle through "%s"', looped));
  ELSIF most_ancestors > 1000 THEN
    PERFORM lictor.check_chains('groups', array_agg(holder_group), array_agg(group_name::text), 1000)
      FROM (SELECT DISTINCT ancestor FROM lictor.group_closure WHERE org_id = org AND descendant = ANY (affected)) AS it,
        LATERAL (SELECT * FROM lictor.memberships WHERE org_id = org AND holder = 'group:' || it.ancestor OFFSET 0) edge;
  END IF;
END $$;
CREATE FUNCTION lictor.derive_ous(org uuid, changed text[]) RETURNS void
    LANGUAGE plpgsql
    SET search_path TO 'pg_catalog', 'pg_temp'
    SET enable_seqscan TO 'off'
    SET jit TO 'off'
    AS $$
DECLARE
  affected uuid[];
  looped boolean;
  deepest int;
BEGIN
  WITH RECURSIVE below (id) AS (
    SELECT unnest(changed)::uuid
    UNION
    SELECT child.id FROM below, LATERAL (SELECT id FROM lictor.ous WHERE parent = below.id AND org_id = org OFFSET 0) child
  ) SELECT array_agg(id) INTO affected FROM below;
  DELETE FROM lictor.ou_closure WHERE org_id = org AND descendant = ANY (affected);
  WITH RECURSIVE above (descendant, ancestor, next, distance) AS (
    SELECT ou.id, ou.id, ou.parent, 0
      FROM unnest(affected) AS start (id), LATERAL (SELECT * FROM lictor.ous WHERE org_id = org AND id = start.id OFFSET 0) ou
    UNION ALL
    SELECT descendant, ou.id, ou.parent, distance + 1
      FROM above, LATERAL (SELECT * FROM lictor.ous WHERE org_id = org AND id = above.next OFFSET 0) ou
      WHERE next <> descendant AND distance <= 1000
  ), saved AS (
    INSERT INTO lictor.ou_closure SELECT org, descendant, ancestor, distance FROM above
      WHERE NOT EXISTS (SELECT FROM above WHERE next = descendant OR distance > 1000)
  ) SELECT bool_or(next = descendant), max(distance) INTO looped, deepest FROM above;
  IF looped THEN
    PERFORM lictor.violation('no_cycle', 'OUs would form a cycle');
  ELSIF deepest > 1000 THEN
    PERFORM lictor.violation('depth_limit', 'OUs would nest past the limit of 1000 levels');
  END IF;
END $$;
CREATE FUNCTION lictor.derive_resources(org uuid, changed text[]) RETURNS void
    LANGUAGE plpgsql
    SET search_path TO 'pg_catalog', 'pg_temp'
    SET enable_seqscan TO 'off'
    SET jit TO 'off'
    AS $$
BEGIN
  DELETE FROM lictor.collection_items WHERE org_id = org AND collection = ANY (changed);
  INSERT INTO lictor.collection_items
    SELECT DISTINCT org, id, unnest(contains) FROM lictor.resources WHERE org_id = org AND id = ANY (changed);
  PERFORM lictor.check_resources(org, changed);
END $$;
CREATE FUNCTION lictor.derive_roles(org uuid, changed text[]) RETURNS void
    LANGUAGE plpgsql
    SET search_path TO 'pg_catalog', 'pg_temp'
    SET enable_seqscan TO 'off'
    SET jit TO 'off'
    AS $$
BEGIN
  DELETE FROM lictor.role_parents WHERE org_id = org AND role = ANY (changed);
  INSERT INTO lictor.role_parents
    SELECT DISTINCT org, name, unnest(inherits) FROM lictor.roles WHERE org_id = org AND name = ANY (changed);
  IF FOUND THEN
    PERFORM lictor.check_chains('roles', array_agg(role), array_agg(parent), 64) FROM lictor.role_parents WHERE org_id = org;
  END IF;
END $$;
CREATE FUNCTION lictor.digest(patterns text[]) RETURNS bytea
    LANGUAGE sql IMMUTABLE PARALLEL SAFE
    RETURN (SELECT sha256(convert_to(COALESCE(string_agg(DISTINCT (it.it COLLATE "C"), ' '::text ORDER BY (it.it COLLATE "C")), ''::text), 'UTF8'::name)) AS sha256 FROM unnest(digest.patterns) it(it));
CREATE FUNCTION lictor.find_ou(org uuid, scope text) RETURNS uuid
    LANGUAGE plpgsql STABLE PARALLEL SAFE
    SET search_path TO 'pg_catalog', 'pg_temp'
    AS $_$
DECLARE
  steps text[] := (string_to_array(regexp_replace(scope, '(.)/$', '\1'), '/'))[2:];
  found_id uuid;
  step text;
BEGIN
  IF scope ~* '^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$' THEN
    RETURN (SELECT id FROM lictor.ous WHERE org_id = org AND id = scope::uuid);
  ELSIF scope <> '' AND (NOT starts_with(scope, '/') OR cardinality(steps) > 1001
      OR EXISTS (SELECT FROM unnest(steps) AS it WHERE NOT lictor.is_name(it))) THEN
    RAISE EXCEPTION 'the check''s scope is malformed: write a path such as /acme/sales, or a UUID' USING ERRCODE = 'invalid_parameter_value';
  END IF;
  SELECT ous.id INTO found_id FROM lictor.ous JOIN lictor.orgs ON orgs.id = org_id
    WHERE parent IS NULL AND org_id = org AND coalesce(lictor.fold(steps[1]) = lictor.fold(orgs.name), true);
  FOREACH step IN ARRAY coalesce(steps[2:], '{}') LOOP
    found_id := (SELECT id FROM lictor.ous WHERE parent = found_id AND org_id = org AND folded_name = lictor.fold(step));
  END LOOP;
  RETURN found_id;
END $_$;
CREATE FUNCTION lictor.implying(org uuid, matching text[], with_own boolean) RETURNS text[]
    LANGUAGE plpgsql STABLE PARALLEL SAFE
    SET search_path TO 'pg_catalog', 'pg_temp'
    SET jit TO 'off'
    AS $$
BEGIN
  RETURN (
    WITH RECURSIVE entries AS MATERIALIZED (
      SELECT key::text, implies::text[] FROM lictor.org_catalogs JOIN lictor.catalog_permissions USING (catalog)
        WHERE org_id = org AND cardinality(implies) > 0
      UNION ALL
      SELECT key, implies::text[] FROM lictor.permissions WHERE with_own AND org_id = org AND cardinality(implies) > 0
    ), found (pattern) AS (
      SELECT unnest(matching) COLLATE "C"
      UNION
      SELECT key FROM found JOIN entries ON pattern = ANY (implies)
    ) SELECT array_agg(pattern) FROM found);
END $$;
CREATE FUNCTION lictor.log(org uuid, changed_topic text, subjects text[]) RETURNS void
    LANGUAGE plpgsql
    SET search_path TO 'pg_catalog', 'pg_temp'
    AS $$
DECLARE
  this bigint := lictor.open_revision(org);
  listed int;
  added int;
BEGIN
  SELECT topics INTO listed FROM lictor.revisions WHERE org_id = org AND revision = this;
  IF listed IS NULL THEN
    RETURN;
  ELSIF listed + cardinality(subjects) <= 10000 THEN
    INSERT INTO lictor.changes SELECT org, this, changed_topic, unnest(subjects) ON CONFLICT DO NOTHING;
    GET DIAGNOSTICS added = ROW_COUNT;
  END IF;
  UPDATE lictor.revisions SET topics = listed + added WHERE org_id = org AND revision = this;
END $$;
CREATE FUNCTION lictor.log_statement() RETURNS trigger
    LANGUAGE plpgsql SECURITY DEFINER
    SET search_path TO 'pg_catalog', 'pg_temp'
    AS $$
DECLARE
  org uuid;
  subjects text[];
BEGIN
  FOR org, subjects IN EXECUTE format(
    'SELECT org_id, array_agg(DISTINCT (%s)::text) FROM %s AS touched GROUP BY org_id ORDER BY org_id',
    TG_ARGV[1], lictor.touched_rows(TG_OP))
  LOOP
    PERFORM lictor.log(org, TG_ARGV[0], subjects);
  END LOOP;
  RETURN NULL;
END $$;
SET default_tablespace = '';
SET default_table_access_method = heap;
CREATE TABLE lictor.catalog_roles (
    catalog lictor.name NOT NULL,
    name lictor.name NOT NULL,
    display_name text DEFAULT ''::text NOT NULL,
    description text DEFAULT ''::text NOT NULL,
    type text DEFAULT 'user'::text NOT NULL,
    permissions lictor.patterns DEFAULT '{}'::lictor.pattern[] NOT NULL,
    own lictor.patterns DEFAULT '{}'::lictor.pattern[] NOT NULL,
    inherits lictor.names DEFAULT '{}'::lictor.name[] NOT NULL,
    "except" lictor.patterns DEFAULT '{}'::lictor.pattern[] NOT NULL,
    denies lictor.patterns DEFAULT '{}'::lictor.pattern[] NOT NULL,
    limits lictor.limits DEFAULT '{}'::jsonb NOT NULL,
    assignable boolean DEFAULT false NOT NULL,
    CONSTRAINT catalog_roles_type_check CHECK ((type = ANY (ARRAY['user'::text, 'admin'::text, 'system'::text])))
);
CREATE TABLE lictor.roles (
    org_id uuid NOT NULL,
    name lictor.name NOT NULL,
    catalog lictor.name,
    display_name text DEFAULT ''::text NOT NULL,
    description text DEFAULT ''::text NOT NULL,
    type text DEFAULT 'user'::text NOT NULL,
    permissions lictor.patterns DEFAULT '{}'::lictor.pattern[] NOT NULL,
    own lictor.patterns DEFAULT '{}'::lictor.pattern[] NOT NULL,
    inherits lictor.names DEFAULT '{}'::lictor.name[] NOT NULL,
    "except" lictor.patterns DEFAULT '{}'::lictor.pattern[] NOT NULL,
    denies lictor.patterns DEFAULT '{}'::lictor.pattern[] NOT NULL,
    limits lictor.limits DEFAULT '{}'::jsonb NOT NULL,
    applied boolean DEFAULT false NOT NULL,
    CONSTRAINT a_catalog_role_is_defined_in_its_catalog CHECK (((catalog IS NULL) OR (((limits)::jsonb = '{}'::jsonb) AND (((((cardinality((permissions)::lictor.pattern[]) + cardinality((own)::lictor.pattern[])) + cardinality((inherits)::lictor.name[])) + cardinality(("except")::lictor.pattern[])) + cardinality((denies)::lictor.pattern[])) = 0)))),
    CONSTRAINT roles_type_check CHECK ((type = ANY (ARRAY['user'::text, 'admin'::text, 'system'::text])))
);
CREATE FUNCTION lictor.name_catalog_roles(org uuid, used text) RETURNS void
    LANGUAGE sql
    SET search_path TO 'pg_catalog', 'pg_temp'
    BEGIN ATOMIC
 INSERT INTO lictor.roles (org_id, name, catalog)  SELECT name_catalog_roles.org AS org,
             defined.name,
             defined.catalog
            FROM lictor.catalog_roles defined
           WHERE (((defined.catalog)::text = name_catalog_roles.used) AND (NOT (EXISTS ( SELECT
                    FROM lictor.roles roles_1
                   WHERE ((roles_1.org_id = name_catalog_roles.org) AND ((roles_1.name)::text = (defined.name)::text) AND ((roles_1.catalog)::text = name_catalog_roles.used))))));
END;
CREATE FUNCTION lictor.note_bound_roles() RETURNS trigger
    LANGUAGE plpgsql SECURITY DEFINER
    SET search_path TO 'pg_catalog', 'pg_temp'
    AS $$
BEGIN
  INSERT INTO lictor.bound_roles SELECT DISTINCT org_id, lictor.fold(role) FROM new_rows ON CONFLICT DO NOTHING;
  RETURN NULL;
END $$;
CREATE FUNCTION lictor.open_revision(org uuid) RETURNS bigint
    LANGUAGE plpgsql
    SET search_path TO 'pg_catalog', 'pg_temp'
    AS $$
DECLARE
  head lictor.orgs;
BEGIN
  SELECT * INTO head FROM lictor.orgs WHERE id = org FOR NO KEY UPDATE;
  -- The time is compared too, because transaction IDs repeat in a database restored from a dump.
  IF NOT FOUND OR head.written_by = pg_current_xact_id() AND head.written_at = now() THEN
    RETURN head.revision;
  END IF;
  UPDATE lictor.orgs
    SET revision = head.revision + 1, mark = gen_random_uuid(), written_by = pg_current_xact_id(), written_at = now()
    WHERE id = org;
  INSERT INTO lictor.revisions (org_id, revision, previous_mark) VALUES (org, head.revision + 1, head.mark);
  -- Writers trim the log, a little at a time, since a sidecar may not write and may be all that runs.
  IF head.revision % 16 = 15 THEN
    DELETE FROM lictor.revisions USING lictor.retention
      WHERE org_id = org AND written_at < now() - age AND revision <= least(
        head.revision + 1 - retention.revisions, (SELECT min(revision) + 255 FROM lictor.revisions WHERE org_id = org));
  END IF;
  -- Any database user can listen, so this says nothing about the policy.
  PERFORM pg_notify('lictor', org || ' ' || head.revision + 1);
  RETURN head.revision + 1;
END $$;
CREATE TABLE lictor.orgs (
    id uuid DEFAULT gen_random_uuid() NOT NULL,
    name lictor.name NOT NULL,
    revision bigint DEFAULT 0 NOT NULL,
    mark uuid DEFAULT gen_random_uuid() NOT NULL,
    written_by xid8,
    written_at timestamp with time zone,
    CONSTRAINT orgs_name_check CHECK ((strpos((name)::text, '/'::text) = 0)),
    CONSTRAINT orgs_revision_check CHECK ((revision >= 0))
);
CREATE FUNCTION lictor.ou_id(path text) RETURNS uuid
    LANGUAGE sql STABLE SECURITY DEFINER PARALLEL SAFE
    SET search_path TO 'pg_catalog', 'pg_temp'
    RETURN lictor.find_ou((SELECT orgs.id FROM lictor.orgs WHERE (lictor.fold((orgs.name)::text) = lictor.fold(split_part(ou_id.path, '/'::text, 2)))), path);
CREATE FUNCTION lictor.raise_revision(org uuid, changed text[]) RETURNS void
    LANGUAGE plpgsql
    SET search_path TO 'pg_catalog', 'pg_temp'
    AS $$
BEGIN
  PERFORM lictor.open_revision(org);
END $$;
CREATE FUNCTION lictor.reasons(q lictor.question, principal text, idp_groups text[], scopes uuid[], with_delegations boolean) RETURNS TABLE(ou uuid, reason text)
    LANGUAGE plpgsql STABLE ROWS 10 PARALLEL SAFE
    SET search_path TO 'pg_catalog', 'pg_temp'
    SET enable_seqscan TO 'off'
    SET jit TO 'off'
    SET plan_cache_mode TO 'force_generic_plan'
    AS $_$
DECLARE
  lives_in uuid;
  is_disabled boolean;
  holders text[];
  is_owner boolean := coalesce(principal = q.owner, false);
  granted boolean;
  lent uuid[] := '{}';
  delegation record;
BEGIN
  SELECT home, disabled INTO lives_in, is_disabled FROM lictor.principals WHERE org_id = q.org AND id = principal;
  IF NOT FOUND THEN
    SELECT guest_home INTO lives_in FROM lictor.settings WHERE org_id = q.org;
  END IF;
  IF is_disabled OR lives_in IS NULL THEN
    RETURN QUERY SELECT unnest(scopes), CASE WHEN is_disabled THEN 'principal_disabled' ELSE 'unknown_principal' END;
    RETURN;
  END IF;
  holders := principal || ARRAY(
    SELECT 'ou:' || ancestor FROM lictor.ou_closure WHERE org_id = q.org AND descendant = lives_in
    UNION ALL
    SELECT 'idp:' || CASE WHEN it ~* '^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$' THEN lictor.fold(it) ELSE it END FROM unnest(idp_groups) AS it);
  holders := holders || ARRAY(
    SELECT DISTINCT 'group:' || ancestor FROM unnest(holders) AS it,
      LATERAL (SELECT group_name FROM lictor.memberships WHERE org_id = q.org AND holder = it OFFSET 0) AS direct,
      LATERAL (SELECT ancestor FROM lictor.group_closure WHERE org_id = q.org AND descendant = group_name OFFSET 0) AS above);
  granted := NOT q.reserved AND EXISTS (
    SELECT FROM lictor.grants WHERE org_id = q.org AND resource = q.resource AND holder = ANY (holders)
      AND coalesce(expires > q.at, true) AND permissions::text[] && q.by_all);
  FOR delegation IN
    SELECT from_principal, scope
    FROM lictor.delegations, lictor.role_says(q, role, coalesce(from_principal = q.owner, false)) AS says
    WHERE with_delegations AND org_id = q.org AND to_principal = principal AND coalesce(expires > q.at, true)
      AND coalesce(permissions::text[] && q.by_all, true) AND gives AND NOT denies AND capped <@ within
  LOOP
    lent := lent || ARRAY(
      SELECT theirs.ou FROM lictor.reasons(q, delegation.from_principal, '{}', scopes, false) AS theirs
      WHERE theirs.reason IN ('binding', 'grant') AND EXISTS (
        SELECT FROM lictor.ou_closure WHERE org_id = q.org AND descendant = theirs.ou AND ancestor = delegation.scope));
  END LOOP;
  RETURN QUERY
    WITH bound AS MATERIALIZED (
      SELECT role, scope, effect FROM unnest(holders) AS it,
        LATERAL (SELECT * FROM lictor.bindings WHERE org_id = q.org AND holder = it OFFSET 0) AS binding
      WHERE coalesce(expires > q.at, true)
    ), reached AS MATERIALIZED (
      SELECT descendant AS ou, role, effect FROM bound,
        LATERAL (SELECT descendant FROM lictor.ou_closure WHERE ancestor = scope AND org_id = q.org OFFSET 0) AS below
        WHERE scopes IS NULL
      UNION ALL
      SELECT wanted, role, effect FROM unnest(scopes) AS wanted,
        LATERAL (SELECT ancestor FROM lictor.ou_closure WHERE org_id = q.org AND descendant = wanted OFFSET 0) AS above
        JOIN bound ON scope = ancestor
    ), roles AS MATERIALIZED (
      SELECT role, says.* FROM (SELECT DISTINCT role FROM reached) AS named, lictor.role_says(q, role, is_owner) AS says
    ), facts AS (
      SELECT reached.ou, CASE effect WHEN 'deny' THEN lists IS NOT FALSE ELSE denies END AS takes,
          effect = 'allow' AND gives AS gives, false AS is_lent, used, used = ANY (within) AS suffices
        FROM reached JOIN roles USING (role) LEFT JOIN unnest(capped) AS used ON effect = 'allow'
      UNION ALL SELECT unnest(lent), false, false, true, NULL, NULL
      UNION ALL SELECT unnest(scopes), false, false, false, NULL, NULL
    ), at_each AS (
      SELECT facts.ou, bool_or(takes) AS taken, bool_or(gives) AS given, bool_or(is_lent) AS is_lent,
        count(DISTINCT used) > count(DISTINCT used) FILTER (WHERE suffices) AS over_limit
      FROM facts GROUP BY facts.ou
    )
    SELECT at_each.ou, CASE
        WHEN taken THEN 'denied'
        WHEN source IS NULL THEN CASE WHEN given THEN 'hidden' ELSE 'no_match' END
        WHEN over_limit THEN 'over_limit'
        ELSE source END
      FROM at_each, LATERAL (SELECT CASE
        WHEN given AND (is_owner OR q.visible_to_others) THEN 'binding'
        WHEN granted THEN 'grant'
        WHEN is_lent THEN 'delegation' END) AS first (source);
END $_$;
CREATE TABLE lictor.audit (
    id bigint NOT NULL,
    org_id uuid,
    org text NOT NULL COLLATE pg_catalog."C",
    revision bigint NOT NULL,
    "time" timestamp with time zone DEFAULT now() NOT NULL,
    actor text NOT NULL COLLATE pg_catalog."C",
    credential text NOT NULL,
    action text NOT NULL COLLATE pg_catalog."C",
    targets text[] NOT NULL,
    before json NOT NULL,
    after json NOT NULL
);
CREATE FUNCTION lictor.record_decisions(records json) RETURNS void
    LANGUAGE sql SECURITY DEFINER
    SET search_path TO 'pg_catalog', 'pg_temp'
    BEGIN ATOMIC
 INSERT INTO lictor.audit (org_id, org, revision, "time", actor, credential, action, targets, before, after)  SELECT it.org_id,
             it.org,
             it.revision,
             (it."time")::lictor.instant AS "time",
             it.actor,
             'sidecar',
             'Check',
             array_remove(it.targets, NULL::text) AS array_remove,
             '[]',
             json_build_array(it.decision) AS json_build_array
            FROM json_to_recordset(record_decisions.records) it(org_id uuid, org text, revision bigint, "time" timestamp with time zone, actor text, targets text[], decision json);
END;
CREATE FUNCTION lictor.refuse() RETURNS trigger
    LANGUAGE plpgsql
    SET search_path TO 'pg_catalog', 'pg_temp'
    AS $$
BEGIN
  RAISE EXCEPTION '%', TG_ARGV[0] USING ERRCODE = 'feature_not_supported';
END $$;
CREATE FUNCTION lictor.role_says(q lictor.question, role text, is_owner boolean, OUT gives boolean, OUT lists boolean, OUT denies boolean, OUT capped text[], OUT within text[]) RETURNS record
    LANGUAGE plpgsql STABLE PARALLEL SAFE
    SET search_path TO 'pg_catalog', 'pg_temp'
    SET enable_seqscan TO 'off'
    SET jit TO 'off'
    AS $$
BEGIN
  -- `cut` is whether an `except` on the way matches, and `settled` the ceilings met on the way.
  WITH RECURSIVE lineage (name, cut, settled) AS (
    SELECT role COLLATE "C", false, '{}'::text[]
    UNION
    SELECT unnest(inherits), cut OR "except" && q.matching, ARRAY(
        SELECT used FROM jsonb_object_keys(q.usage) AS used
        WHERE used = ANY (settled) OR lictor.fold(used) IN (SELECT lictor.fold(it) FROM jsonb_object_keys(limits) AS it))
      FROM lineage, LATERAL (SELECT * FROM lictor.role_definitions WHERE org_id = q.org AND name = lineage.name OFFSET 0) AS it
  ), roles AS (
    SELECT it.*, settled, NOT (cut OR "except" && q.matching) AS counts, CASE WHEN custom THEN q.by_all ELSE q.by_catalogs END AS naming
      FROM lineage, LATERAL (SELECT * FROM lictor.role_definitions WHERE org_id = q.org AND name = lineage.name OFFSET 0) AS it
  ), ceilings AS (
    SELECT used.key, used.value::float8 <= ceiling.value::float8 AS suffices
      FROM roles, jsonb_each(limits) AS ceiling, jsonb_each(q.usage) AS used
      WHERE lictor.fold(ceiling.key) = lictor.fold(used.key) AND used.key <> ALL (settled)
  )
  SELECT
    bool_or(counts AND (permissions && naming OR is_owner AND own && naming)) AND NOT (q.reserved AND bool_or(custom)),
    bool_or(counts AND (permissions && naming OR own && naming)),
    -- A role that is missing might have denied anything.
    coalesce(bool_or(roles.denies && q.matching), true),
    ARRAY(SELECT key FROM ceilings), ARRAY(SELECT key FROM ceilings WHERE suffices)
  INTO gives, lists, denies, capped, within FROM roles;
END $$;
CREATE FUNCTION lictor.spread_catalog() RETURNS trigger
    LANGUAGE plpgsql SECURITY DEFINER
    SET search_path TO 'pg_catalog', 'pg_temp'
    AS $$
DECLARE
  org uuid;
BEGIN
  IF NEW.mark = OLD.mark THEN
    -- This fires the trigger again.
    UPDATE lictor.catalogs SET mark = gen_random_uuid() WHERE name = NEW.name;
    RETURN NULL;
  END IF;
  -- An older snapshot would miss an organization that has only just begun to use the catalog.
  IF current_setting('transaction_isolation') <> 'read committed' THEN
    RAISE EXCEPTION 'change a catalog at isolation level READ COMMITTED' USING ERRCODE = 'feature_not_supported';
  END IF;
  PERFORM lictor.check_chains('roles', array_agg(name::text), array_agg(parent::text), 64)
    FROM lictor.catalog_roles, unnest(inherits) AS parent WHERE catalog = NEW.name;
  PERFORM lictor.violation('unknown_parent', format('role "%s" would inherit "%s", which its catalog lacks', name, parent))
    FROM lictor.catalog_roles, unnest(inherits) AS parent
    WHERE catalog = NEW.name AND parent NOT IN (SELECT name FROM lictor.catalog_roles WHERE catalog = NEW.name);
  FOR org IN SELECT org_id FROM lictor.org_catalogs WHERE catalog = NEW.name ORDER BY org_id LOOP
    PERFORM lictor.log(org, 'catalogs', ARRAY['']);
    PERFORM lictor.name_catalog_roles(org, NEW.name);
  END LOOP;
  RETURN NULL;
END $$;
CREATE FUNCTION lictor.touched_rows(operation text) RETURNS text
    LANGUAGE sql IMMUTABLE
    RETURN CASE operation WHEN 'INSERT'::text THEN 'new_rows'::text WHEN 'DELETE'::text THEN 'old_rows'::text ELSE '(TABLE old_rows UNION ALL TABLE new_rows)'::text END;
CREATE TABLE lictor.aliases (
    org_id uuid NOT NULL,
    alias text NOT NULL COLLATE pg_catalog."C",
    principal text NOT NULL COLLATE pg_catalog."C"
);
CREATE FUNCTION lictor.unalias(org uuid, id text) RETURNS text
    LANGUAGE sql STABLE PARALLEL SAFE
    RETURN COALESCE((SELECT (aliases.principal COLLATE "default") AS principal FROM lictor.aliases WHERE ((aliases.org_id = unalias.org) AND (aliases.alias = unalias.id))), id);
CREATE FUNCTION lictor.use_catalog() RETURNS trigger
    LANGUAGE plpgsql SECURITY DEFINER
    SET search_path TO 'pg_catalog', 'pg_temp'
    AS $$
BEGIN
  -- Waits for a change to the catalog that is under way, or makes the next one wait.
  PERFORM FROM lictor.catalogs WHERE name = NEW.catalog FOR SHARE;
  PERFORM lictor.name_catalog_roles(NEW.org_id, NEW.catalog);
  RETURN NULL;
END $$;
CREATE FUNCTION lictor.violation(rule text, message text) RETURNS void
    LANGUAGE plpgsql
    SET search_path TO 'pg_catalog', 'pg_temp'
    AS $$
BEGIN
  RAISE EXCEPTION '%', message USING ERRCODE = 'check_violation', CONSTRAINT = rule;
END $$;
CREATE TABLE lictor.api_keys (
    org_id uuid NOT NULL,
    id uuid DEFAULT gen_random_uuid() NOT NULL,
    principal lictor.principal_id NOT NULL,
    hash bytea NOT NULL,
    description text DEFAULT ''::text NOT NULL,
    created timestamp with time zone DEFAULT now() NOT NULL,
    expires lictor.instant
);
CREATE TABLE lictor.apps (
    org_id uuid NOT NULL,
    id lictor.pattern NOT NULL,
    entities lictor.patterns DEFAULT '{}'::lictor.pattern[] NOT NULL,
    actions lictor.patterns DEFAULT '{}'::lictor.pattern[] NOT NULL,
    permissions lictor.patterns DEFAULT '{}'::lictor.pattern[] NOT NULL,
    integrations jsonb DEFAULT '{}'::jsonb NOT NULL,
    agent boolean DEFAULT false NOT NULL,
    jobs lictor.names DEFAULT '{}'::lictor.name[] NOT NULL,
    applied boolean DEFAULT false NOT NULL,
    CONSTRAINT apps_id_check CHECK (((id)::text ~ '^[A-Za-z0-9_-]+$'::text)),
    CONSTRAINT apps_integrations_check CHECK ((jsonb_typeof(integrations) = 'object'::text))
);
ALTER TABLE lictor.audit ALTER COLUMN id ADD GENERATED ALWAYS AS IDENTITY (
    SEQUENCE NAME lictor.audit_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1
);
CREATE TABLE lictor.bindings (
    org_id uuid NOT NULL,
    holder lictor.holder NOT NULL,
    role lictor.name NOT NULL,
    scope uuid NOT NULL,
    effect text DEFAULT 'allow'::text NOT NULL,
    expires lictor.instant,
    applied boolean DEFAULT false NOT NULL,
    holder_principal text GENERATED ALWAYS AS (
CASE
    WHEN lictor.is_principal((holder)::text) THEN (holder)::text
    ELSE NULL::text
END) STORED COLLATE pg_catalog."C",
    holder_group text GENERATED ALWAYS AS (
CASE
    WHEN starts_with((holder)::text, 'group:'::text) THEN lictor.after_colon((holder)::text)
    ELSE NULL::text
END) STORED COLLATE pg_catalog."C",
    holder_ou uuid GENERATED ALWAYS AS (
CASE
    WHEN starts_with((holder)::text, 'ou:'::text) THEN (lictor.after_colon((holder)::text))::uuid
    ELSE NULL::uuid
END) STORED,
    CONSTRAINT bindings_effect_check CHECK ((effect = ANY (ARRAY['allow'::text, 'deny'::text])))
);
CREATE TABLE lictor.bound_roles (
    org_id uuid NOT NULL,
    role text NOT NULL COLLATE pg_catalog."C"
);
CREATE TABLE lictor.catalog_permissions (
    catalog lictor.name NOT NULL,
    key lictor.pattern NOT NULL,
    description text DEFAULT ''::text NOT NULL,
    implies lictor.patterns DEFAULT '{}'::lictor.pattern[] NOT NULL,
    reserved boolean DEFAULT false NOT NULL,
    audit boolean DEFAULT false NOT NULL
);
CREATE TABLE lictor.catalogs (
    name lictor.name NOT NULL,
    admin_role lictor.name,
    default_role lictor.name,
    mark uuid DEFAULT gen_random_uuid() NOT NULL
);
CREATE TABLE lictor.changes (
    org_id uuid NOT NULL,
    revision bigint NOT NULL,
    topic text NOT NULL COLLATE pg_catalog."C",
    subject text NOT NULL COLLATE pg_catalog."C"
);
CREATE TABLE lictor.collection_items (
    org_id uuid NOT NULL,
    collection text NOT NULL COLLATE pg_catalog."C",
    item text NOT NULL COLLATE pg_catalog."C"
);
CREATE TABLE lictor.compatibility (
    only_row boolean DEFAULT true NOT NULL,
    needs_version integer DEFAULT 1 NOT NULL,
    CONSTRAINT compatibility_only_row_check CHECK (only_row)
);
CREATE TABLE lictor.database_roles (
    name name NOT NULL,
    duty text NOT NULL,
    CONSTRAINT database_roles_duty_check CHECK ((duty = ANY (ARRAY['sidecar'::text, 'admin'::text, 'checker'::text])))
);
CREATE TABLE lictor.delegations (
    org_id uuid NOT NULL,
    to_principal lictor.principal_id NOT NULL,
    from_principal lictor.principal_id NOT NULL,
    role lictor.name NOT NULL,
    scope uuid NOT NULL,
    permissions lictor.patterns,
    expires lictor.instant,
    digest bytea GENERATED ALWAYS AS (lictor.digest((permissions)::text[])) STORED,
    applied boolean DEFAULT false NOT NULL,
    CONSTRAINT delegations_check CHECK (((from_principal)::text <> (to_principal)::text)),
    CONSTRAINT delegations_permissions_check CHECK ((cardinality((permissions)::lictor.pattern[]) > 0))
);
CREATE TABLE lictor.grants (
    org_id uuid NOT NULL,
    resource lictor.resource_id NOT NULL,
    holder lictor.holder NOT NULL,
    permissions lictor.patterns NOT NULL,
    expires lictor.instant,
    digest bytea GENERATED ALWAYS AS (lictor.digest((permissions)::text[])) STORED,
    applied boolean DEFAULT false NOT NULL,
    holder_principal text GENERATED ALWAYS AS (
CASE
    WHEN lictor.is_principal((holder)::text) THEN (holder)::text
    ELSE NULL::text
END) STORED COLLATE pg_catalog."C",
    holder_group text GENERATED ALWAYS AS (
CASE
    WHEN starts_with((holder)::text, 'group:'::text) THEN lictor.after_colon((holder)::text)
    ELSE NULL::text
END) STORED COLLATE pg_catalog."C",
    holder_ou uuid GENERATED ALWAYS AS (
CASE
    WHEN starts_with((holder)::text, 'ou:'::text) THEN (lictor.after_colon((holder)::text))::uuid
    ELSE NULL::uuid
END) STORED,
    CONSTRAINT grants_permissions_check CHECK ((cardinality((permissions)::lictor.pattern[]) > 0))
);
CREATE TABLE lictor.group_closure (
    org_id uuid NOT NULL,
    descendant text NOT NULL COLLATE pg_catalog."C",
    ancestor text NOT NULL COLLATE pg_catalog."C"
);
CREATE TABLE lictor.groups (
    org_id uuid NOT NULL,
    name lictor.name NOT NULL,
    ou uuid NOT NULL,
    description text DEFAULT ''::text NOT NULL,
    applied boolean DEFAULT false NOT NULL
);
CREATE TABLE lictor.memberships (
    org_id uuid NOT NULL,
    holder lictor.holder NOT NULL,
    group_name lictor.name NOT NULL,
    applied boolean DEFAULT false NOT NULL,
    holder_principal text GENERATED ALWAYS AS (
CASE
    WHEN lictor.is_principal((holder)::text) THEN (holder)::text
    ELSE NULL::text
END) STORED COLLATE pg_catalog."C",
    holder_group text GENERATED ALWAYS AS (
CASE
    WHEN starts_with((holder)::text, 'group:'::text) THEN lictor.after_colon((holder)::text)
    ELSE NULL::text
END) STORED COLLATE pg_catalog."C",
    holder_ou uuid GENERATED ALWAYS AS (
CASE
    WHEN starts_with((holder)::text, 'ou:'::text) THEN (lictor.after_colon((holder)::text))::uuid
    ELSE NULL::uuid
END) STORED
);
CREATE TABLE lictor.migrations (
    version bigint NOT NULL,
    description text NOT NULL,
    installed_on timestamp with time zone DEFAULT now() NOT NULL,
    success boolean NOT NULL,
    checksum bytea NOT NULL,
    execution_time bigint NOT NULL
);
CREATE TABLE lictor.org_catalogs (
    org_id uuid NOT NULL,
    catalog lictor.name NOT NULL,
    applied boolean DEFAULT false NOT NULL
);
CREATE TABLE lictor.ou_closure (
    org_id uuid NOT NULL,
    descendant uuid NOT NULL,
    ancestor uuid NOT NULL,
    distance integer NOT NULL
);
CREATE TABLE lictor.ous (
    org_id uuid NOT NULL,
    id uuid DEFAULT gen_random_uuid() NOT NULL,
    parent uuid,
    name lictor.name,
    folded_name text GENERATED ALWAYS AS (lictor.fold((name)::text)) STORED COLLATE pg_catalog."C",
    applied boolean DEFAULT false NOT NULL,
    CONSTRAINT only_the_root_has_no_name CHECK (((parent IS NULL) = (name IS NULL))),
    CONSTRAINT ous_name_check CHECK ((strpos((name)::text, '/'::text) = 0))
);
CREATE TABLE lictor.permissions (
    org_id uuid NOT NULL,
    key lictor.pattern NOT NULL,
    description text DEFAULT ''::text NOT NULL,
    implies lictor.patterns DEFAULT '{}'::lictor.pattern[] NOT NULL,
    audit boolean DEFAULT false NOT NULL,
    applied boolean DEFAULT false NOT NULL
);
CREATE TABLE lictor.principals (
    org_id uuid NOT NULL,
    id lictor.principal_id NOT NULL,
    home uuid NOT NULL,
    disabled boolean DEFAULT false NOT NULL,
    aliases lictor.principal_id[] DEFAULT '{}'::lictor.principal_id[] NOT NULL,
    applied boolean DEFAULT false NOT NULL,
    CONSTRAINT principals_aliases_check CHECK (lictor.is_list(aliases))
);
CREATE TABLE lictor.resources (
    org_id uuid NOT NULL,
    id lictor.resource_id NOT NULL,
    base lictor.resource_id,
    scope uuid,
    owner lictor.principal_id,
    visibility text,
    contains lictor.resource_id[],
    deleted boolean DEFAULT false NOT NULL,
    applied boolean DEFAULT false NOT NULL,
    CONSTRAINT a_resource_has_a_scope_and_either_visibility_or_contents CHECK (((base IS NOT NULL) OR ((scope IS NOT NULL) AND (num_nonnulls(visibility, contains) = 1)))),
    CONSTRAINT a_version_has_only_a_base CHECK (((base IS NULL) OR ((num_nonnulls(scope, owner, visibility, contains) = 0) AND (NOT deleted)))),
    CONSTRAINT resources_contains_check CHECK (lictor.is_list(contains)),
    CONSTRAINT resources_visibility_check CHECK ((visibility = ANY (ARRAY['org'::text, 'unlisted'::text, 'private'::text])))
);
CREATE TABLE lictor.retention (
    only_row boolean DEFAULT true NOT NULL,
    revisions integer DEFAULT 1000 NOT NULL,
    age interval DEFAULT '01:00:00'::interval NOT NULL,
    CONSTRAINT retention_only_row_check CHECK (only_row),
    CONSTRAINT retention_revisions_check CHECK ((revisions > 0))
);
CREATE TABLE lictor.revisions (
    org_id uuid NOT NULL,
    revision bigint NOT NULL,
    previous_mark uuid NOT NULL,
    written_at timestamp with time zone DEFAULT now() NOT NULL,
    topics integer DEFAULT 0
);
CREATE VIEW lictor.role_definitions AS
 SELECT roles.org_id,
    roles.name,
    (roles.catalog IS NULL) AS custom,
    (COALESCE(shared.permissions, roles.permissions))::text[] AS permissions,
    (COALESCE(shared.own, roles.own))::text[] AS own,
    (COALESCE(shared.inherits, roles.inherits))::text[] AS inherits,
    (COALESCE(shared."except", roles."except"))::text[] AS "except",
    (COALESCE(shared.denies, roles.denies))::text[] AS denies,
    (COALESCE(shared.limits, roles.limits))::jsonb AS limits
   FROM (lictor.roles
     LEFT JOIN lictor.catalog_roles shared USING (catalog, name));
CREATE TABLE lictor.role_parents (
    org_id uuid NOT NULL,
    role text NOT NULL COLLATE pg_catalog."C",
    parent text NOT NULL COLLATE pg_catalog."C"
);
CREATE TABLE lictor.settings (
    org_id uuid NOT NULL,
    admin_role lictor.name,
    default_role lictor.name,
    strict boolean DEFAULT false NOT NULL,
    guest_home uuid,
    applied boolean DEFAULT false NOT NULL
);
INSERT INTO lictor.aliases VALUES
	('3d461e1b-16a4-465d-acb0-afeda2770b4c', 'user:00u1a', 'user:ann@example.com'),
	('3d461e1b-16a4-465d-acb0-afeda2770b4c', 'user:00u2b', 'user:bob@example.com'),
	('3d461e1b-16a4-465d-acb0-afeda2770b4c', 'user:00u3c', 'user:cy@example.com');
INSERT INTO lictor.api_keys VALUES
	('152fe8cb-fba0-4b0b-b26b-a19b8d912a34', '3c0ebc6d-a3fc-484c-8fdc-7a1d54995905', 'user:alice', '\xcbb1cc246e7f84fd933202659e5985ba7a16519402c44ccfe4be1a22ed6e7883', '', '2026-12-20 21:39:07.400586+00', NULL);
INSERT INTO lictor.audit OVERRIDING SYSTEM VALUE VALUES
	(1, NULL, '', 0, '2026-12-20 21:39:06.657613+00', 'operator', 'database', 'Migrate', '{catalog:agent-fleet,permission:agent:create,permission:agent:delete,permission:agent:invoke,permission:agent:read,permission:agent:update,permission:credential:create,permission:credential:delete,permission:credential:read,permission:credential:update,permission:mcp:delete,permission:mcp:read,permission:mcp:register,permission:mcp:update,permission:skill:attach,permission:skill:create,permission:skill:delete,permission:skill:read,permission:skill:update,role:AgentBuilder,role:AgentOperator,role:AgentViewer,role:OUAdmin,role:OrgAdmin}', '[]', '[{"kind":"catalog","catalog":"agent-fleet","admin_role":"OrgAdmin","default_role":null},{"kind":"permission","key":"agent:create","description":"Create an agent"},{"kind":"permission","key":"agent:delete","description":"Delete an agent"},{"kind":"permission","key":"agent:invoke","description":"Run an agent"},{"kind":"permission","key":"agent:read","description":"See an agent and its configuration"},{"kind":"permission","key":"agent:update","description":"Change an agent"},{"kind":"permission","key":"credential:create","description":"Store a credential"},{"kind":"permission","key":"credential:delete","description":"Delete a credential"},{"kind":"permission","key":"credential:read","description":"Read a credential"},{"kind":"permission","key":"credential:update","description":"Replace a credential"},{"kind":"permission","key":"mcp:delete","description":"Remove an MCP server"},{"kind":"permission","key":"mcp:read","description":"See an MCP server and its tools"},{"kind":"permission","key":"mcp:register","description":"Register an MCP server"},{"kind":"permission","key":"mcp:update","description":"Change an MCP server''s registration"},{"kind":"permission","key":"skill:attach","description":"Attach a skill to an agent"},{"kind":"permission","key":"skill:create","description":"Create a skill"},{"kind":"permission","key":"skill:delete","description":"Delete a skill"},{"kind":"permission","key":"skill:read","description":"See a skill"},{"kind":"permission","key":"skill:update","description":"Change a skill"},{"kind":"role","name":"AgentBuilder","description":"Builds agents and skills","permissions":["agent:create","agent:read","agent:update","authz:group:read","authz:ou:read","skill:attach","skill:create","skill:read","skill:update"]},{"kind":"role","name":"AgentOperator","description":"Runs agents","permissions":["agent:invoke","agent:read"]},{"kind":"role","name":"AgentViewer","description":"Sees agents, skills and MCP servers","permissions":["agent:read","mcp:read","skill:read"]},{"kind":"role","name":"OUAdmin","description":"Everything where it is bound, but no changes to the organization, its roles or its apps","type":"admin","permissions":["*"],"except":["authz:app:create","authz:app:delete","authz:app:install","authz:app:update","authz:org:create","authz:org:delete","authz:org:update","authz:permission:create","authz:permission:delete","authz:permission:update","authz:role:create","authz:role:delete","authz:role:update"]},{"kind":"role","name":"OrgAdmin","description":"Everything","type":"admin","permissions":["*"]}]'),
	(2, NULL, '', 0, '2026-12-20 21:39:06.657613+00', 'operator', 'database', 'Migrate', '{catalog:apps,permission:admin:apps.deploy,permission:admin:audit.read,permission:admin:secrets.manage,permission:integration:*,permission:platform:apps.create,permission:storage:*,permission:tool:*,role:admin,role:base}', '[]', '[{"kind":"catalog","catalog":"apps","admin_role":"admin","default_role":"base"},{"kind":"permission","key":"admin:apps.deploy","description":"Install, upgrade and uninstall apps","implies":["authz:app:*"]},{"kind":"permission","key":"admin:audit.read","description":"Read the audit log","implies":["authz:audit:read"]},{"kind":"permission","key":"admin:secrets.manage","description":"Manage the secrets that apps use"},{"kind":"permission","key":"integration:*","description":"Use an integration''s action, as in integration:slack:post"},{"kind":"permission","key":"platform:apps.create","description":"Install a new app","implies":["authz:app:install"]},{"kind":"permission","key":"storage:*","description":"Use file storage, as in storage:read"},{"kind":"permission","key":"tool:*","description":"Call a tool, as in tool:send_email"},{"kind":"role","name":"admin","description":"Everything","type":"admin","permissions":["*"]},{"kind":"role","name":"base","description":"Nothing, until an app''s role is bound as well"}]'),
	(3, NULL, '', 0, '2026-12-20 21:39:06.657613+00', 'operator', 'database', 'Migrate', '{catalog:platform,permission:admin.access,permission:admin.account.create,permission:admin.account.delete,permission:admin.account.read,permission:admin.account.suspend,permission:admin.account.update,permission:admin.audit.export,permission:admin.audit.read,permission:admin.billing.read,permission:admin.billing.refund,permission:admin.billing.update,permission:admin.maintenance.backup,permission:admin.maintenance.cleanup,permission:admin.maintenance.mode,permission:admin.maintenance.restore,permission:admin.role.assign,permission:admin.role.create,permission:admin.role.delete,permission:admin.role.read,permission:admin.role.update,permission:admin.settings.read,permission:admin.settings.update,permission:admin.user.create,permission:admin.user.delete,permission:admin.user.impersonate,permission:admin.user.read,permission:admin.user.update,permission:admin.worker.create,permission:admin.worker.delete,permission:admin.worker.read,permission:admin.worker.update,permission:ai.agents.create,permission:ai.agents.delete,permission:ai.agents.execute,permission:ai.agents.read,permission:ai.agents.update,permission:ai.approval_chains.manage,permission:ai.autonomy.approve,permission:ai.autonomy.manage,permission:ai.kill_switch.manage,permission:ai.missions.manage,permission:ai.missions.read,permission:ai.skills.*,permission:analytics.create,permission:analytics.delete,permission:analytics.export,permission:analytics.manage,permission:analytics.read,permission:analytics.update,permission:api.create,permission:api.delete,permission:api.manage,permission:api.read,permission:api.update,permission:audit.create,permission:audit.delete,permission:audit.manage,permission:audit.read,permission:audit.update,permission:devops.create,permission:devops.delete,permission:devops.manage,permission:devops.read,permission:devops.update,permission:files.create,permission:files.delete,permission:files.manage,permission:files.read,permission:files.update,permission:git.create,permission:git.delete,permission:git.manage,permission:git.read,permission:git.update,permission:integrations.create,permission:integrations.delete,permission:integrations.manage,permission:integrations.read,permission:integrations.update,permission:kb.create,permission:kb.delete,permission:kb.manage,permission:kb.publish,permission:kb.read,permission:kb.update,permission:mcp.create,permission:mcp.delete,permission:mcp.manage,permission:mcp.read,permission:mcp.update,permission:page.create,permission:page.delete,permission:page.manage,permission:page.publish,permission:page.read,permission:page.update,permission:report.create,permission:report.delete,permission:report.export,permission:report.manage,permission:report.read,permission:report.update,permission:storage.create,permission:storage.delete,permission:storage.manage,permission:storage.read,permission:storage.update,permission:system.*,permission:system.admin,permission:system.api.internal,permission:system.cache.*,permission:system.database.backup,permission:system.jobs.process,permission:system.platforms.publish_disk_image,permission:system.webhook.*,permission:system.worker.execute,permission:system.worker.heartbeat,permission:system.worker.register,permission:team.create,permission:team.delete,permission:team.invite,permission:team.manage,permission:team.read,permission:team.update,permission:user.create,permission:user.delete,permission:user.edit_self,permission:user.manage,permission:user.read,permission:user.update,permission:webhook.create,permission:webhook.delete,permission:webhook.manage,permission:webhook.read,permission:webhook.update,role:admin,role:ai_specialist,role:ci_worker,role:content_manager,role:developer,role:manager,role:member,role:owner,role:super_admin,role:system_worker,role:task_worker}', '[]', '[{"kind":"catalog","catalog":"platform","admin_role":"owner","default_role":"member"},{"kind":"permission","key":"admin.access","description":"Open the admin area"},{"kind":"permission","key":"admin.account.create","description":"Create customer accounts"},{"kind":"permission","key":"admin.account.delete","description":"Delete customer accounts"},{"kind":"permission","key":"admin.account.read","description":"Read customer accounts"},{"kind":"permission","key":"admin.account.suspend","description":"Suspend a customer account"},{"kind":"permission","key":"admin.account.update","description":"Change customer accounts"},{"kind":"permission","key":"admin.audit.export","description":"Export the platform''s audit records"},{"kind":"permission","key":"admin.audit.read","description":"Read the platform''s audit records"},{"kind":"permission","key":"admin.billing.read","description":"Read invoices and plans"},{"kind":"permission","key":"admin.billing.refund","description":"Refund a payment"},{"kind":"permission","key":"admin.billing.update","description":"Change plans and payment details"},{"kind":"permission","key":"admin.maintenance.backup","description":"Take a backup"},{"kind":"permission","key":"admin.maintenance.cleanup","description":"Purge old data"},{"kind":"permission","key":"admin.maintenance.mode","description":"Switch maintenance mode on and off"},{"kind":"permission","key":"admin.maintenance.restore","description":"Restore a backup"},{"kind":"permission","key":"admin.role.assign","description":"Give a role to a user"},{"kind":"permission","key":"admin.role.create","description":"Create roles"},{"kind":"permission","key":"admin.role.delete","description":"Delete roles"},{"kind":"permission","key":"admin.role.read","description":"Read roles"},{"kind":"permission","key":"admin.role.update","description":"Change roles"},{"kind":"permission","key":"admin.settings.read","description":"Read the platform''s settings"},{"kind":"permission","key":"admin.settings.update","description":"Change the platform''s settings"},{"kind":"permission","key":"admin.user.create","description":"Create any user account"},{"kind":"permission","key":"admin.user.delete","description":"Delete any user account"},{"kind":"permission","key":"admin.user.impersonate","description":"Act as another user"},{"kind":"permission","key":"admin.user.read","description":"Read any user account"},{"kind":"permission","key":"admin.user.update","description":"Change any user account"},{"kind":"permission","key":"admin.worker.create","description":"Create background workers"},{"kind":"permission","key":"admin.worker.delete","description":"Delete background workers"},{"kind":"permission","key":"admin.worker.read","description":"Read background workers"},{"kind":"permission","key":"admin.worker.update","description":"Change background workers"},{"kind":"permission","key":"ai.agents.create","description":"Create AI agents"},{"kind":"permission","key":"ai.agents.delete","description":"Delete AI agents"},{"kind":"permission","key":"ai.agents.execute","description":"Run AI agents"},{"kind":"permission","key":"ai.agents.read","description":"Read AI agents"},{"kind":"permission","key":"ai.agents.update","description":"Change AI agents"},{"kind":"permission","key":"ai.approval_chains.manage","description":"Choose who approves what agents do"},{"kind":"permission","key":"ai.autonomy.approve","description":"Approve an action that an agent proposes"},{"kind":"permission","key":"ai.autonomy.manage","description":"Set how much agents may do unattended"},{"kind":"permission","key":"ai.kill_switch.manage","description":"Stop and resume all AI activity"},{"kind":"permission","key":"ai.missions.manage","description":"Plan and stop AI missions","implies":["ai.missions.read"]},{"kind":"permission","key":"ai.missions.read","description":"Read AI missions"},{"kind":"permission","key":"ai.skills.*","description":"Work with AI skills, as in ai.skills.read"},{"kind":"permission","key":"analytics.create","description":"Create analytics views"},{"kind":"permission","key":"analytics.delete","description":"Delete analytics views"},{"kind":"permission","key":"analytics.export","description":"Export analytics data"},{"kind":"permission","key":"analytics.manage","description":"Create, read, change and delete analytics views","implies":["analytics.create","analytics.delete","analytics.read","analytics.update"]},{"kind":"permission","key":"analytics.read","description":"Read analytics views"},{"kind":"permission","key":"analytics.update","description":"Change analytics views"},{"kind":"permission","key":"api.create","description":"Create API clients"},{"kind":"permission","key":"api.delete","description":"Delete API clients"},{"kind":"permission","key":"api.manage","description":"Create, read, change and delete API clients","implies":["api.create","api.delete","api.read","api.update"]},{"kind":"permission","key":"api.read","description":"Read API clients"},{"kind":"permission","key":"api.update","description":"Change API clients"},{"kind":"permission","key":"audit.create","description":"Create audit records"},{"kind":"permission","key":"audit.delete","description":"Delete audit records"},{"kind":"permission","key":"audit.manage","description":"Create, read, change and delete audit records","implies":["audit.create","audit.delete","audit.read","audit.update"]},{"kind":"permission","key":"audit.read","description":"Read audit records"},{"kind":"permission","key":"audit.update","description":"Change audit records"},{"kind":"permission","key":"devops.create","description":"Create pipelines and deployments"},{"kind":"permission","key":"devops.delete","description":"Delete pipelines and deployments"},{"kind":"permission","key":"devops.manage","description":"Create, read, change and delete pipelines and deployments","implies":["devops.create","devops.delete","devops.read","devops.update"]},{"kind":"permission","key":"devops.read","description":"Read pipelines and deployments"},{"kind":"permission","key":"devops.update","description":"Change pipelines and deployments"},{"kind":"permission","key":"files.create","description":"Create files"},{"kind":"permission","key":"files.delete","description":"Delete files"},{"kind":"permission","key":"files.manage","description":"Create, read, change and delete files","implies":["files.create","files.delete","files.read","files.update"]},{"kind":"permission","key":"files.read","description":"Read files"},{"kind":"permission","key":"files.update","description":"Change files"},{"kind":"permission","key":"git.create","description":"Create Git repositories"},{"kind":"permission","key":"git.delete","description":"Delete Git repositories"},{"kind":"permission","key":"git.manage","description":"Create, read, change and delete Git repositories","implies":["git.create","git.delete","git.read","git.update"]},{"kind":"permission","key":"git.read","description":"Read Git repositories"},{"kind":"permission","key":"git.update","description":"Change Git repositories"},{"kind":"permission","key":"integrations.create","description":"Create integrations"},{"kind":"permission","key":"integrations.delete","description":"Delete integrations"},{"kind":"permission","key":"integrations.manage","description":"Create, read, change and delete integrations","implies":["integrations.create","integrations.delete","integrations.read","integrations.update"]},{"kind":"permission","key":"integrations.read","description":"Read integrations"},{"kind":"permission","key":"integrations.update","description":"Change integrations"},{"kind":"permission","key":"kb.create","description":"Create knowledge base articles"},{"kind":"permission","key":"kb.delete","description":"Delete knowledge base articles"},{"kind":"permission","key":"kb.manage","description":"Create, read, change and delete knowledge base articles","implies":["kb.create","kb.delete","kb.read","kb.update"]},{"kind":"permission","key":"kb.publish","description":"Publish a knowledge base article"},{"kind":"permission","key":"kb.read","description":"Read knowledge base articles"},{"kind":"permission","key":"kb.update","description":"Change knowledge base articles"},{"kind":"permission","key":"mcp.create","description":"Create MCP servers"},{"kind":"permission","key":"mcp.delete","description":"Delete MCP servers"},{"kind":"permission","key":"mcp.manage","description":"Create, read, change and delete MCP servers","implies":["mcp.create","mcp.delete","mcp.read","mcp.update"]},{"kind":"permission","key":"mcp.read","description":"Read MCP servers"},{"kind":"permission","key":"mcp.update","description":"Change MCP servers"},{"kind":"permission","key":"page.create","description":"Create pages"},{"kind":"permission","key":"page.delete","description":"Delete pages"},{"kind":"permission","key":"page.manage","description":"Create, read, change and delete pages","implies":["page.create","page.delete","page.read","page.update"]},{"kind":"permission","key":"page.publish","description":"Publish a page"},{"kind":"permission","key":"page.read","description":"Read pages"},{"kind":"permission","key":"page.update","description":"Change pages"},{"kind":"permission","key":"report.create","description":"Create reports"},{"kind":"permission","key":"report.delete","description":"Delete reports"},{"kind":"permission","key":"report.export","description":"Export a report"},{"kind":"permission","key":"report.manage","description":"Create, read, change and delete reports","implies":["report.create","report.delete","report.read","report.update"]},{"kind":"permission","key":"report.read","description":"Read reports"},{"kind":"permission","key":"report.update","description":"Change reports"},{"kind":"permission","key":"storage.create","description":"Create storage volumes"},{"kind":"permission","key":"storage.delete","description":"Delete storage volumes"},{"kind":"permission","key":"storage.manage","description":"Create, read, change and delete storage volumes","implies":["storage.create","storage.delete","storage.read","storage.update"]},{"kind":"permission","key":"storage.read","description":"Read storage volumes"},{"kind":"permission","key":"storage.update","description":"Change storage volumes"},{"kind":"permission","key":"system.*","description":"The system tier, which only this catalog''s roles can give","reserved":true},{"kind":"permission","key":"system.admin","description":"Everything","implies":["*"],"reserved":true},{"kind":"permission","key":"system.api.internal","description":"Call internal APIs","reserved":true},{"kind":"permission","key":"system.cache.*","description":"Work with the cache, as in system.cache.clear","reserved":true},{"kind":"permission","key":"system.database.backup","description":"Back up the database","reserved":true},{"kind":"permission","key":"system.jobs.process","description":"Process background jobs","reserved":true},{"kind":"permission","key":"system.platforms.publish_disk_image","description":"Publish a disk image","reserved":true},{"kind":"permission","key":"system.webhook.*","description":"Deliver webhooks, as in system.webhook.retry","reserved":true},{"kind":"permission","key":"system.worker.execute","description":"Run a task as a worker","reserved":true},{"kind":"permission","key":"system.worker.heartbeat","description":"Report that a worker is alive","reserved":true},{"kind":"permission","key":"system.worker.register","description":"Register as a worker","reserved":true},{"kind":"permission","key":"team.create","description":"Create teams"},{"kind":"permission","key":"team.delete","description":"Delete teams"},{"kind":"permission","key":"team.invite","description":"Invite someone to a team"},{"kind":"permission","key":"team.manage","description":"Create, read, change and delete teams","implies":["team.create","team.delete","team.read","team.update"]},{"kind":"permission","key":"team.read","description":"Read teams"},{"kind":"permission","key":"team.update","description":"Change teams"},{"kind":"permission","key":"user.create","description":"Create users"},{"kind":"permission","key":"user.delete","description":"Delete users"},{"kind":"permission","key":"user.edit_self","description":"Change one''s own profile"},{"kind":"permission","key":"user.manage","description":"Create, read, change and delete users","implies":["user.create","user.delete","user.read","user.update"]},{"kind":"permission","key":"user.read","description":"Read users"},{"kind":"permission","key":"user.update","description":"Change users"},{"kind":"permission","key":"webhook.create","description":"Create webhooks"},{"kind":"permission","key":"webhook.delete","description":"Delete webhooks"},{"kind":"permission","key":"webhook.manage","description":"Create, read, change and delete webhooks","implies":["webhook.create","webhook.delete","webhook.read","webhook.update"]},{"kind":"permission","key":"webhook.read","description":"Read webhooks"},{"kind":"permission","key":"webhook.update","description":"Change webhooks"},{"kind":"role","name":"admin","description":"The resource and admin tiers and access, but no maintenance","type":"admin","permissions":["admin.*"],"inherits":["owner"],"except":["admin.maintenance.*"]},{"kind":"role","name":"ai_specialist","description":"Builds and runs AI agents, but not the kill switch or approval chains","permissions":["ai.agents.*","ai.autonomy.*","ai.missions.*","ai.skills.*","devops.read","git.read","integrations.read"]},{"kind":"role","name":"ci_worker","description":"Publishes disk images from a build","type":"system","permissions":["system.platforms.publish_disk_image","system.worker.heartbeat","system.worker.register"],"assignable":true},{"kind":"role","name":"content_manager","description":"Keeps the knowledge base","permissions":["kb.*"]},{"kind":"role","name":"developer","description":"Builds on the API and publishes apps","permissions":["api.*","business.app.*","business.marketplace.*","kb.*","user.edit_self","webhook.*"],"assignable":true},{"kind":"role","name":"manager","description":"Runs a team and its AI, but not the kill switch or approval chains","permissions":["api.manage","devops.manage","git.manage","integrations.manage","page.publish","page.read","team.invite","team.manage"],"inherits":["ai_specialist","member"]},{"kind":"role","name":"member","description":"Edits its own profile, reads the team''s work and keeps files","permissions":["ai.agents.read","ai.missions.read","ai.skills.read","analytics.read","api.read","files.create","files.read","files.update","team.read","user.edit_self","webhook.read"]},{"kind":"role","name":"owner","description":"The resource tier, users, roles and access","type":"admin","permissions":["admin.role.*","admin.user.*","ai.*","analytics.*","api.*","audit.*","authz:*","devops.*","files.*","git.*","integrations.*","kb.*","mcp.*","page.*","report.*","storage.*","team.*","user.*","webhook.*"]},{"kind":"role","name":"super_admin","description":"Everything","type":"admin","permissions":["system.admin"]},{"kind":"role","name":"system_worker","description":"The system tier, and running AI agents","type":"system","permissions":["ai.agents.execute","system.*"],"except":["system.admin"]},{"kind":"role","name":"task_worker","description":"Runs background jobs","type":"system","permissions":["system.api.internal","system.jobs.process","system.worker.*"]}]'),
	(4, NULL, '', 0, '2026-12-20 21:39:06.657613+00', 'operator', 'database', 'Migrate', '{catalog:publishing,permission:collection:create,permission:collection:read,permission:collection:update,permission:flow:assign,permission:flow:create,permission:flow:delete,permission:flow:publish,permission:flow:read,permission:flow:run,permission:flow:update,permission:policy:assign,permission:policy:create,permission:policy:delete,permission:policy:publish,permission:policy:read,permission:policy:run,permission:policy:update,permission:test:create,permission:test:delete,permission:test:read,permission:test:update,role:admin,role:auditor,role:editor,role:publisher,role:viewer}', '[]', '[{"kind":"catalog","catalog":"publishing","admin_role":"admin","default_role":"viewer"},{"kind":"permission","key":"collection:create","description":"Create a collection"},{"kind":"permission","key":"collection:read","description":"Read a collection"},{"kind":"permission","key":"collection:update","description":"Change a collection"},{"kind":"permission","key":"flow:assign","description":"Put a flow in a collection","audit":true},{"kind":"permission","key":"flow:create","description":"Create a flow","audit":true},{"kind":"permission","key":"flow:delete","description":"Delete a flow","audit":true},{"kind":"permission","key":"flow:publish","description":"Publish a version of a flow","audit":true},{"kind":"permission","key":"flow:read","description":"Read a flow"},{"kind":"permission","key":"flow:run","description":"Run a flow","audit":true},{"kind":"permission","key":"flow:update","description":"Change a flow''s draft","audit":true},{"kind":"permission","key":"policy:assign","description":"Put a policy in a collection","audit":true},{"kind":"permission","key":"policy:create","description":"Create a policy","audit":true},{"kind":"permission","key":"policy:delete","description":"Delete a policy","audit":true},{"kind":"permission","key":"policy:publish","description":"Publish a version of a policy","audit":true},{"kind":"permission","key":"policy:read","description":"Read a policy"},{"kind":"permission","key":"policy:run","description":"Run a policy","audit":true},{"kind":"permission","key":"policy:update","description":"Change a policy''s draft","audit":true},{"kind":"permission","key":"test:create","description":"Create a test"},{"kind":"permission","key":"test:delete","description":"Delete a test"},{"kind":"permission","key":"test:read","description":"Read a test"},{"kind":"permission","key":"test:update","description":"Change a test"},{"kind":"role","name":"admin","description":"Publishes, deletes and manages access","type":"admin","permissions":["authz:*","flow:delete","policy:delete"],"inherits":["publisher"]},{"kind":"role","name":"auditor","description":"Reads policies, flows, collections and the audit log, and runs nothing","permissions":["authz:audit:read","collection:read","flow:read","policy:read"]},{"kind":"role","name":"editor","description":"Writes drafts, tests and collections","permissions":["collection:create","collection:update","flow:assign","flow:create","flow:update","policy:assign","policy:create","policy:update","test:*"],"inherits":["viewer"]},{"kind":"role","name":"publisher","description":"Edits and publishes","permissions":["flow:publish","policy:publish"],"inherits":["editor"]},{"kind":"role","name":"viewer","description":"Reads and runs policies and flows","permissions":["collection:read","flow:read","flow:run","policy:read","policy:run"]}]'),
	(5, NULL, '', 0, '2026-12-20 21:39:06.657613+00', 'operator', 'database', 'Migrate', '{catalog:workspace,permission:admin:manage_providers,permission:admin:manage_roles,permission:admin:manage_templates,permission:admin:manage_tenant,permission:admin:manage_users,permission:admin:view_audit_log,permission:agents:configure,permission:agents:create,permission:agents:delete,permission:agents:use,permission:memory:delete,permission:memory:read_org,permission:memory:read_own,permission:memory:read_team,permission:memory:share,permission:memory:write,permission:sessions:read,permission:template:*,permission:tool:*,role:admin,role:member,role:owner,role:viewer}', '[]', '[{"kind":"catalog","catalog":"workspace","admin_role":"owner","default_role":"viewer"},{"kind":"permission","key":"admin:manage_providers","description":"Manage model providers and integrations","implies":["authz:app:*"]},{"kind":"permission","key":"admin:manage_roles","description":"Manage custom roles and permission entries","implies":["authz:permission:*","authz:role:*"]},{"kind":"permission","key":"admin:manage_templates","description":"Manage agent templates, and who they are shared with","implies":["authz:grant:*","authz:resource:*"]},{"kind":"permission","key":"admin:manage_tenant","description":"Change or delete the organization","implies":["authz:org:*"]},{"kind":"permission","key":"admin:manage_users","description":"Manage principals and groups, and bind them to roles","implies":["authz:access:read","authz:binding:*","authz:group:*","authz:ou:read","authz:principal:*"]},{"kind":"permission","key":"admin:view_audit_log","description":"Read the audit log","implies":["authz:audit:read"]},{"kind":"permission","key":"agents:configure","description":"Change an agent''s model, prompt and tools"},{"kind":"permission","key":"agents:create","description":"Create an agent"},{"kind":"permission","key":"agents:delete","description":"Delete an agent"},{"kind":"permission","key":"agents:use","description":"Talk to an agent"},{"kind":"permission","key":"memory:delete","description":"Delete a memory"},{"kind":"permission","key":"memory:read_org","description":"Read the whole organization''s memories"},{"kind":"permission","key":"memory:read_own","description":"Read one''s own memories"},{"kind":"permission","key":"memory:read_team","description":"Read the team''s memories"},{"kind":"permission","key":"memory:share","description":"Share a memory more widely"},{"kind":"permission","key":"memory:write","description":"Write a memory"},{"kind":"permission","key":"sessions:read","description":"Read past conversations"},{"kind":"permission","key":"template:*","description":"Start an agent from a template, as in template:support"},{"kind":"permission","key":"tool:*","description":"Let an agent call a tool, as in tool:web_search"},{"kind":"role","name":"admin","description":"Everything but changing or deleting the organization","type":"admin","permissions":["*"],"except":["admin:manage_tenant","authz:org:delete","authz:org:update"]},{"kind":"role","name":"member","description":"Creates and uses agents, and writes its own memories","permissions":["agents:create","agents:use"],"own":["memory:write"],"inherits":["viewer"]},{"kind":"role","name":"owner","description":"Everything","type":"admin","permissions":["*"]},{"kind":"role","name":"viewer","description":"Reads conversations, and its own and the team''s memories","permissions":["memory:read_own","memory:read_team","sessions:read"]}]'),
	(6, '152fe8cb-fba0-4b0b-b26b-a19b8d912a34', 'acme', 1, '2026-12-20 21:39:06.760784+00', 'operator', 'database', 'Apply', '{agent:triage,catalog:agent-fleet,group:contractors,group:eng-leads,ou:/acme,ou:/acme/accounting,ou:/acme/engineering,ou:/acme/engineering/platform,ou:/acme/engineering/support,role:AgentBuilder,role:AgentOperator,role:AgentViewer,role:OUAdmin,role:OrgAdmin,skill:invoice-parser,user:alice,user:bob,user:carol,user:dave,user:root}', '[]', '[{"kind":"catalog","catalog":"agent-fleet"},{"kind":"ou","path":"/acme","id":"9a1af725-0873-402d-af47-867361737fb2"},{"kind":"ou","path":"/acme/engineering","id":"ffdca079-6ab9-4d80-8bbb-082b5ced5467"},{"kind":"ou","path":"/acme/engineering/platform","id":"a7b5725e-2ad5-46d5-9831-846007103a22"},{"kind":"ou","path":"/acme/engineering/support","id":"4db1ea11-1ce7-4819-a663-4143a63485e8"},{"kind":"ou","path":"/acme/accounting","id":"84cbfb47-a7e0-4ec2-a5c0-50b506946217"},{"kind":"principal","id":"user:root","home":"/acme"},{"kind":"principal","id":"user:alice","home":"/acme/engineering"},{"kind":"principal","id":"user:bob","home":"/acme/accounting"},{"kind":"principal","id":"user:carol","home":"/acme/engineering/platform"},{"kind":"principal","id":"user:dave","home":"/acme/engineering/platform"},{"kind":"principal","id":"agent:triage","home":"/acme/engineering/support"},{"kind":"binding","principal":"user:root","role":"OrgAdmin","scope":"/acme","effect":"allow"},{"kind":"binding","principal":"group:eng-leads","role":"OUAdmin","scope":"/acme/engineering","effect":"allow"},{"kind":"binding","principal":"ou:/acme/engineering/platform","role":"AgentBuilder","scope":"/acme/engineering","effect":"allow"},{"kind":"binding","principal":"ou:/acme/engineering","role":"AgentOperator","scope":"/acme/engineering","effect":"allow"},{"kind":"binding","principal":"ou:/acme/accounting","role":"AgentViewer","scope":"/acme/accounting","effect":"allow"},{"kind":"binding","principal":"group:contractors","role":"AgentBuilder","scope":"/acme","effect":"deny"},{"kind":"resource","id":"skill:invoice-parser","scope":"/acme/engineering/platform","owner":"user:carol","visibility":"org"},{"kind":"grant","principal":"ou:/acme/accounting","resource":"skill:invoice-parser","permissions":["skill:attach","skill:read"]},{"kind":"membership","group":"eng-leads","member":"user:alice"},{"kind":"group","name":"eng-leads","ou":"/acme/engineering"},{"kind":"membership","group":"contractors","member":"user:dave"},{"kind":"group","name":"contractors","ou":"/acme"}]'),
	(7, NULL, '', 0, '2026-12-20 21:39:07.00318+00', 'operator', 'database', 'Apply', '{catalog:base,permission:sys.*,role:operator}', '[]', '[{"kind":"catalog","catalog":"base","admin_role":null,"default_role":null},{"kind":"permission","key":"sys.*","reserved":true},{"kind":"role","name":"operator","permissions":["doc:manage","sys.*"]}]'),
	(8, NULL, '', 0, '2026-12-20 21:39:07.00318+00', 'operator', 'database', 'Apply', '{catalog:business,permission:business.app.publish,permission:business.app.read,permission:business.invoice.manage,permission:business.invoice.read,permission:business.invoice.refund,permission:business.marketplace.read,role:billing_admin}', '[]', '[{"kind":"catalog","catalog":"business","admin_role":null,"default_role":null},{"kind":"permission","key":"business.app.publish","description":"Publish an app"},{"kind":"permission","key":"business.app.read","description":"See an app"},{"kind":"permission","key":"business.invoice.manage","description":"Read and refund invoices","implies":["business.invoice.read","business.invoice.refund"]},{"kind":"permission","key":"business.invoice.read","description":"Read invoices"},{"kind":"permission","key":"business.invoice.refund","description":"Refund an invoice","audit":true},{"kind":"permission","key":"business.marketplace.read","description":"Browse the marketplace"},{"kind":"role","name":"billing_admin","description":"Looks after invoices","permissions":["business.invoice.manage"]}]'),
	(9, NULL, '', 0, '2026-12-20 21:39:07.00318+00', 'operator', 'database', 'Apply', '{catalog:core,permission:page.manage,permission:system.*,permission:system.admin,role:root,role:worker}', '[]', '[{"kind":"catalog","catalog":"core","admin_role":"root","default_role":null},{"kind":"permission","key":"page.manage","description":"Do anything to a page","implies":["page.create","page.delete","page.read","page.update"]},{"kind":"permission","key":"system.*","reserved":true},{"kind":"permission","key":"system.admin","implies":["*"],"reserved":true},{"kind":"role","name":"root","type":"admin","permissions":["system.admin"]},{"kind":"role","name":"worker","type":"system","permissions":["system.*"]}]'),
	(10, 'bde88861-38e0-4112-be1a-098829e8480d', 'contoso', 1, '2026-12-20 21:39:07.00318+00', 'operator', 'database', 'Apply', '{catalog:workspace,idp:16fd2706-8baf-433b-82eb-8c7fada847da,idp:7c9e6679-7425-40de-944b-e07fc1f90ae7,idp:a3bb189e-8bf9-3888-9912-ace4e6543002,ou:/contoso,role:admin,role:analyst,role:owner,role:viewer,settings,user:olivia}', '[]', '[{"kind":"catalog","catalog":"workspace"},{"kind":"ou","path":"/contoso","id":"5fcb96a9-2aa0-4855-b156-cfa6caf6a552"},{"kind":"settings","guest_home":"/contoso"},{"kind":"role","name":"analyst","description":"A member with the data tools, one template and a budget","permissions":["template:data-analyst","tool:*"],"inherits":["member"],"denies":["tool:bash","tool:write_file"],"limits":{"monthly_usd":100.0,"per_request_usd":2.0}},{"kind":"principal","id":"user:olivia","home":"/contoso"},{"kind":"binding","principal":"user:olivia","role":"owner","scope":"/contoso","effect":"allow"},{"kind":"binding","principal":"idp:7c9e6679-7425-40de-944b-e07fc1f90ae7","role":"admin","scope":"/contoso","effect":"allow"},{"kind":"binding","principal":"idp:16fd2706-8baf-433b-82eb-8c7fada847da","role":"analyst","scope":"/contoso","effect":"allow"},{"kind":"binding","principal":"idp:a3bb189e-8bf9-3888-9912-ace4e6543002","role":"viewer","scope":"/contoso","effect":"allow"}]'),
	(11, '610bb9fa-9d79-45b3-b7a8-1b6cc3b639c1', 'edges', 1, '2026-12-20 21:39:07.00318+00', 'operator', 'database', 'Apply', '{catalog:base,permission:sys.*,role:operator}', '[]', '[{"kind":"catalog","catalog":"base","admin_role":null,"default_role":null},{"kind":"permission","key":"sys.*","reserved":true},{"kind":"role","name":"operator","permissions":["doc:manage","sys.*"]}]'),
	(12, '610bb9fa-9d79-45b3-b7a8-1b6cc3b639c1', 'edges', 1, '2026-12-20 21:39:07.00318+00', 'operator', 'database', 'Apply', '{agent:a,agent:b,agent:c,catalog:base,doc:base,doc:v1,idp:admins,ou:/edges,ou:/edges/no,ou:/edges/no/007,ou:/edges/no/007/1.10,ou:/edges/ünïcode,permission:doc:manage,role:both,role:everything,role:heir,role:manager,role:operator,role:ten,role:two,set:empty,set:of-a-version,user:banned,user:both,user:heir,user:high,user:idp,user:low,"user:o''brien \"x\" \\ %",user:op}', '[]', '[{"kind":"catalog","catalog":"base"},{"kind":"ou","path":"/edges","id":"3971293d-34bd-4c66-a7f0-3587a1e9c4d7"},{"kind":"ou","path":"/edges/ünïcode","id":"6ba7b810-9dad-11d1-80b4-00c04fd430c8"},{"kind":"ou","path":"/edges/no","id":"5b127f38-71bd-422d-9f00-256b6ebfeb64"},{"kind":"ou","path":"/edges/no/007","id":"f4cdb721-37f0-417d-ab5b-c61eb16ec294"},{"kind":"ou","path":"/edges/no/007/1.10","id":"0b1ef4eb-f060-4803-ad00-06678cedaaeb"},{"kind":"permission","key":"doc:manage","implies":["doc:delete"]},{"kind":"role","name":"heir","inherits":["operator"]},{"kind":"role","name":"manager","permissions":["doc:manage"]},{"kind":"role","name":"everything","permissions":["*"]},{"kind":"role","name":"ten","permissions":["spend"],"limits":{"usd":10.0}},{"kind":"role","name":"two","inherits":["ten"],"limits":{"usd":2.0}},{"kind":"role","name":"both","inherits":["ten","two"]},{"kind":"principal","id":"user:op","home":"/edges"},{"kind":"principal","id":"user:heir","home":"/edges"},{"kind":"principal","id":"user:low","home":"/edges"},{"kind":"principal","id":"user:high","home":"/edges"},{"kind":"principal","id":"user:both","home":"/edges"},{"kind":"principal","id":"user:idp","home":"/edges"},{"kind":"principal","id":"user:banned","home":"/edges"},{"kind":"principal","id":"user:o''brien \"x\" \\ %","home":"/edges"},{"kind":"principal","id":"agent:a","home":"/edges"},{"kind":"principal","id":"agent:b","home":"/edges"},{"kind":"principal","id":"agent:c","home":"/edges"},{"kind":"binding","principal":"user:op","role":"operator","scope":"/edges","effect":"allow"},{"kind":"binding","principal":"user:heir","role":"heir","scope":"/edges","effect":"allow"},{"kind":"binding","principal":"user:low","role":"two","scope":"/edges","effect":"allow"},{"kind":"binding","principal":"user:high","role":"ten","scope":"/edges","effect":"allow","expires":"9999-12-31T00:00:00Z"},{"kind":"binding","principal":"user:both","role":"both","scope":"/edges","effect":"allow"},{"kind":"binding","principal":"user:banned","role":"operator","scope":"/edges","effect":"allow"},{"kind":"binding","principal":"user:banned","role":"everything","scope":"/edges","effect":"deny"},{"kind":"binding","principal":"idp:admins","role":"everything","scope":"/edges","effect":"allow"},{"kind":"binding","principal":"user:o''brien \"x\" \\ %","role":"manager","scope":"/edges/ünïcode","effect":"allow"},{"kind":"binding","principal":"user:o''brien \"x\" \\ %","role":"ten","scope":"/edges/no/007/1.10","effect":"allow","expires":"2100-01-01T00:00:00.000001Z"},{"kind":"resource","id":"doc:base","scope":"/edges","visibility":"org"},{"kind":"resource","id":"doc:v1","base":"doc:base"},{"kind":"resource","id":"set:of-a-version","scope":"/edges","contains":["doc:v1"]},{"kind":"resource","id":"set:empty","scope":"/edges","contains":[]},{"kind":"grant","principal":"agent:c","resource":"doc:base","permissions":["*"]},{"kind":"delegation","from":"user:op","to":"agent:a","role":"operator","scope":"/edges"},{"kind":"delegation","from":"user:high","to":"agent:a","role":"two","scope":"/edges"},{"kind":"delegation","from":"user:idp","to":"agent:b","role":"manager","scope":"/edges"}]'),
	(13, '7f3dc674-81c5-489e-98ff-10a094aacb96', 'fabrikam', 1, '2026-12-20 21:39:07.00318+00', 'operator', 'database', 'Apply', '{catalog:publishing,collection:checkout,collection:ideas,ou:/fabrikam,policy:legacy,policy:legacy@1,policy:pricing,policy:pricing@2,policy:refunds-draft,role:admin,role:auditor,role:editor,role:publisher,role:viewer,user:amir,user:audrey,user:eve,user:pat,user:vic}', '[]', '[{"kind":"catalog","catalog":"publishing"},{"kind":"ou","path":"/fabrikam","id":"7cb33fe0-21d2-404e-817b-54ac70117113"},{"kind":"principal","id":"user:amir","home":"/fabrikam"},{"kind":"principal","id":"user:eve","home":"/fabrikam"},{"kind":"principal","id":"user:pat","home":"/fabrikam"},{"kind":"principal","id":"user:vic","home":"/fabrikam"},{"kind":"principal","id":"user:audrey","home":"/fabrikam"},{"kind":"binding","principal":"user:amir","role":"admin","scope":"/fabrikam","effect":"allow"},{"kind":"binding","principal":"user:pat","role":"publisher","scope":"/fabrikam","effect":"allow"},{"kind":"binding","principal":"user:eve","role":"editor","scope":"/fabrikam","effect":"allow"},{"kind":"binding","principal":"user:vic","role":"viewer","scope":"/fabrikam","effect":"allow"},{"kind":"binding","principal":"user:audrey","role":"auditor","scope":"/fabrikam","effect":"allow"},{"kind":"resource","id":"policy:refunds-draft","scope":"/fabrikam","owner":"user:eve","visibility":"unlisted"},{"kind":"resource","id":"policy:pricing","scope":"/fabrikam","owner":"user:pat","visibility":"org"},{"kind":"resource","id":"policy:pricing@2","base":"policy:pricing"},{"kind":"resource","id":"policy:legacy","scope":"/fabrikam","owner":"user:pat","visibility":"org","deleted":true},{"kind":"resource","id":"policy:legacy@1","base":"policy:legacy"},{"kind":"resource","id":"collection:checkout","scope":"/fabrikam","owner":"user:pat","contains":["policy:pricing","policy:refunds-draft"]},{"kind":"resource","id":"collection:ideas","scope":"/fabrikam","owner":"user:eve","contains":["policy:refunds-draft"]}]'),
	(14, '609568b1-6b35-4d32-97dc-543da6373434', 'initech', 1, '2026-12-20 21:39:07.00318+00', 'operator', 'database', 'Apply', '{catalog:core,permission:page.manage,permission:system.*,permission:system.admin,role:root,role:worker}', '[]', '[{"kind":"catalog","catalog":"core","admin_role":"root","default_role":null},{"kind":"permission","key":"page.manage","description":"Do anything to a page","implies":["page.create","page.delete","page.read","page.update"]},{"kind":"permission","key":"system.*","reserved":true},{"kind":"permission","key":"system.admin","implies":["*"],"reserved":true},{"kind":"role","name":"root","type":"admin","permissions":["system.admin"]},{"kind":"role","name":"worker","type":"system","permissions":["system.*"]}]'),
	(15, '609568b1-6b35-4d32-97dc-543da6373434', 'initech', 1, '2026-12-20 21:39:07.00318+00', 'operator', 'database', 'Apply', '{catalog:core,ou:/initech,permission:report.export,role:admin,role:big-spender,role:commenter,role:crm,role:data-team,role:editor,role:lead,role:reader,role:root,role:tenant-keeper,role:webmaster,role:worker,service:worker,user:admin,user:both,user:crm,user:data,user:lead,user:rich,user:root,user:web}', '[]', '[{"kind":"catalog","catalog":"core"},{"kind":"ou","path":"/initech","id":"60cf47ba-3679-4540-a88e-74ad01cb1ef7"},{"kind":"permission","key":"report.export"},{"kind":"role","name":"crm","display_name":"CRM","description":"The whole CRM app","permissions":["app:crm:*"]},{"kind":"role","name":"reader","permissions":["doc:read"]},{"kind":"role","name":"editor","permissions":["doc:write"],"inherits":["reader"]},{"kind":"role","name":"commenter","permissions":["doc:comment"],"inherits":["reader"]},{"kind":"role","name":"lead","inherits":["commenter","editor"]},{"kind":"role","name":"admin","permissions":["*"],"except":["tenant:*"]},{"kind":"role","name":"tenant-keeper","permissions":["tenant:manage"]},{"kind":"role","name":"data-team","permissions":["tool:*"],"denies":["tool:bash"],"limits":{"monthly_usd":100.0,"per_request_usd":2.0}},{"kind":"role","name":"big-spender","permissions":["tool:bash"],"limits":{"per_request_usd":10.0}},{"kind":"role","name":"webmaster","permissions":["page.manage"]},{"kind":"principal","id":"user:crm","home":"/initech"},{"kind":"principal","id":"user:lead","home":"/initech"},{"kind":"principal","id":"user:admin","home":"/initech"},{"kind":"principal","id":"user:both","home":"/initech"},{"kind":"principal","id":"user:data","home":"/initech"},{"kind":"principal","id":"user:rich","home":"/initech"},{"kind":"principal","id":"user:web","home":"/initech"},{"kind":"principal","id":"user:root","home":"/initech"},{"kind":"principal","id":"service:worker","home":"/initech"},{"kind":"binding","principal":"user:crm","role":"crm","scope":"/initech","effect":"allow"},{"kind":"binding","principal":"user:lead","role":"lead","scope":"/initech","effect":"allow"},{"kind":"binding","principal":"user:admin","role":"admin","scope":"/initech","effect":"allow"},{"kind":"binding","principal":"user:both","role":"admin","scope":"/initech","effect":"allow"},{"kind":"binding","principal":"user:both","role":"tenant-keeper","scope":"/initech","effect":"allow"},{"kind":"binding","principal":"user:data","role":"data-team","scope":"/initech","effect":"allow"},{"kind":"binding","principal":"user:data","role":"reader","scope":"/initech","effect":"allow"},{"kind":"binding","principal":"user:rich","role":"data-team","scope":"/initech","effect":"allow"},{"kind":"binding","principal":"user:rich","role":"big-spender","scope":"/initech","effect":"allow"},{"kind":"binding","principal":"user:web","role":"webmaster","scope":"/initech","effect":"allow"},{"kind":"binding","principal":"user:root","role":"root","scope":"/initech","effect":"allow"},{"kind":"binding","principal":"service:worker","role":"worker","scope":"/initech","effect":"allow"}]'),
	(16, '8f791205-a5af-44f3-b532-22aab59cb9cc', 'northwind', 1, '2026-12-20 21:39:07.00318+00', 'operator', 'database', 'Apply', '{catalog:business,permission:business.app.publish,permission:business.app.read,permission:business.invoice.manage,permission:business.invoice.read,permission:business.invoice.refund,permission:business.marketplace.read,role:billing_admin}', '[]', '[{"kind":"catalog","catalog":"business","admin_role":null,"default_role":null},{"kind":"permission","key":"business.app.publish","description":"Publish an app"},{"kind":"permission","key":"business.app.read","description":"See an app"},{"kind":"permission","key":"business.invoice.manage","description":"Read and refund invoices","implies":["business.invoice.read","business.invoice.refund"]},{"kind":"permission","key":"business.invoice.read","description":"Read invoices"},{"kind":"permission","key":"business.invoice.refund","description":"Refund an invoice","audit":true},{"kind":"permission","key":"business.marketplace.read","description":"Browse the marketplace"},{"kind":"role","name":"billing_admin","description":"Looks after invoices","permissions":["business.invoice.manage"]}]'),
	(17, '8f791205-a5af-44f3-b532-22aab59cb9cc', 'northwind', 1, '2026-12-20 21:39:07.00318+00', 'operator', 'database', 'Apply', '{agent:release-notes,catalog:business,catalog:platform,ou:/northwind,role:admin,role:billing_admin,role:ci_worker,role:developer,role:manager,role:member,role:owner,role:report_reader,role:system_worker,service:ci,service:worker,settings,user:andrew,user:janet,user:laura,user:margaret,user:nancy,user:steven}', '[]', '[{"kind":"catalog","catalog":"platform"},{"kind":"catalog","catalog":"business"},{"kind":"ou","path":"/northwind","id":"893a42d4-8bac-47da-9428-913afdcafb30"},{"kind":"settings","strict":true},{"kind":"role","name":"report_reader","description":"Reads and exports reports","permissions":["report.export","report.read"]},{"kind":"principal","id":"user:nancy","home":"/northwind"},{"kind":"principal","id":"user:andrew","home":"/northwind"},{"kind":"principal","id":"user:janet","home":"/northwind"},{"kind":"principal","id":"user:margaret","home":"/northwind"},{"kind":"principal","id":"user:steven","home":"/northwind"},{"kind":"principal","id":"user:laura","home":"/northwind"},{"kind":"principal","id":"agent:release-notes","home":"/northwind"},{"kind":"principal","id":"service:ci","home":"/northwind"},{"kind":"principal","id":"service:worker","home":"/northwind"},{"kind":"binding","principal":"user:nancy","role":"owner","scope":"/northwind","effect":"allow"},{"kind":"binding","principal":"user:andrew","role":"admin","scope":"/northwind","effect":"allow"},{"kind":"binding","principal":"user:janet","role":"manager","scope":"/northwind","effect":"allow"},{"kind":"binding","principal":"user:margaret","role":"developer","scope":"/northwind","effect":"allow"},{"kind":"binding","principal":"user:steven","role":"member","scope":"/northwind","effect":"allow"},{"kind":"binding","principal":"user:steven","role":"report_reader","scope":"/northwind","effect":"allow"},{"kind":"binding","principal":"user:laura","role":"billing_admin","scope":"/northwind","effect":"allow"},{"kind":"binding","principal":"service:ci","role":"ci_worker","scope":"/northwind","effect":"allow"},{"kind":"binding","principal":"service:worker","role":"system_worker","scope":"/northwind","effect":"allow"},{"kind":"delegation","from":"user:margaret","to":"agent:release-notes","role":"developer","permissions":["kb.create","kb.read"],"scope":"/northwind","expires":"2090-01-01T00:00:00Z"}]'),
	(18, 'e624bffa-710b-4abb-9981-cdc06b50f891', 'tailspin', 1, '2026-12-20 21:39:07.00318+00', 'operator', 'database', 'Apply', '{agent:crm,catalog:apps,ou:/tailspin,permission:app:crm:*,role:admin,role:app-maker,role:base,role:crm-agent,role:crm-user,role:mail,service:mailer,user:ada,user:nia,user:sal}', '[]', '[{"kind":"catalog","catalog":"apps"},{"kind":"ou","path":"/tailspin","id":"75727cf0-6320-42eb-93f2-4a026794ac9b"},{"kind":"permission","key":"app:crm:*","description":"The CRM app"},{"kind":"role","name":"crm-user","permissions":["app:crm:contacts.*","app:crm:invoke"]},{"kind":"role","name":"crm-agent","permissions":["app:crm:contacts.read"]},{"kind":"role","name":"app-maker","permissions":["platform:apps.create"]},{"kind":"role","name":"mail","permissions":["integration:gmail:send"]},{"kind":"principal","id":"user:ada","home":"/tailspin"},{"kind":"principal","id":"user:sal","home":"/tailspin"},{"kind":"principal","id":"user:nia","home":"/tailspin"},{"kind":"principal","id":"agent:crm","home":"/tailspin"},{"kind":"principal","id":"service:mailer","home":"/tailspin"},{"kind":"binding","principal":"user:ada","role":"admin","scope":"/tailspin","effect":"allow"},{"kind":"binding","principal":"user:sal","role":"crm-user","scope":"/tailspin","effect":"allow"},{"kind":"binding","principal":"user:sal","role":"app-maker","scope":"/tailspin","effect":"allow"},{"kind":"binding","principal":"user:nia","role":"base","scope":"/tailspin","effect":"allow"},{"kind":"binding","principal":"agent:crm","role":"crm-agent","scope":"/tailspin","effect":"allow"},{"kind":"binding","principal":"service:mailer","role":"mail","scope":"/tailspin","effect":"allow"}]'),
	(19, '3d461e1b-16a4-465d-acb0-afeda2770b4c', 'todo', 1, '2026-12-20 21:39:07.00318+00', 'operator', 'database', 'Apply', '{ou:/todo,role:admin,role:editor,role:evil_genius,role:viewer,user:ann@example.com,user:bob@example.com,user:cy@example.com}', '[]', '[{"kind":"ou","path":"/todo","id":"82cce7bd-f562-45fa-80d1-e69ce60edeca"},{"kind":"role","name":"viewer","permissions":["GET","can_read_todos","can_read_user"]},{"kind":"role","name":"editor","permissions":["DELETE","POST","PUT","can_create_todo"],"own":["can_delete_todo","can_update_todo"],"inherits":["viewer"]},{"kind":"role","name":"admin","permissions":["can_delete_todo"],"inherits":["editor"]},{"kind":"role","name":"evil_genius","permissions":["can_update_todo"],"inherits":["editor"]},{"kind":"principal","id":"user:ann@example.com","home":"/todo","aliases":["user:00u1a"]},{"kind":"principal","id":"user:bob@example.com","home":"/todo","aliases":["user:00u2b"]},{"kind":"principal","id":"user:cy@example.com","home":"/todo","aliases":["user:00u3c"]},{"kind":"binding","principal":"user:ann@example.com","role":"admin","scope":"/todo","effect":"allow"},{"kind":"binding","principal":"user:bob@example.com","role":"editor","scope":"/todo","effect":"allow"},{"kind":"binding","principal":"user:cy@example.com","role":"viewer","scope":"/todo","effect":"allow"}]'),
	(20, '31cd1356-c181-4e61-a61c-0d0db5c5f7e4', 'umbrella', 1, '2026-12-20 21:39:07.00318+00', 'operator', 'database', 'Apply', '{agent:helper,agent:second,collection:mine,collection:ours,group:sales,ou:/umbrella,ou:/umbrella/legal,ou:/umbrella/sales,policy:draft,policy:live,policy:live-v2,policy:old,policy:old-v1,policy:quota,policy:secret,role:author,role:skill-user,skill:contracts,user:ann,user:ben,user:cat,user:dan}', '[]', '[{"kind":"ou","path":"/umbrella","id":"c86f7978-563a-4fff-af45-af697bd4a0a6"},{"kind":"ou","path":"/umbrella/legal","id":"1ea4c33c-6617-4be8-b723-a4a18d706503"},{"kind":"ou","path":"/umbrella/sales","id":"420d4884-3b69-4528-8101-a82b3a71cbdc"},{"kind":"role","name":"author","permissions":["collection:read","policy:read","policy:run"],"own":["policy:update"]},{"kind":"role","name":"skill-user","permissions":["skill:read"]},{"kind":"principal","id":"user:ann","home":"/umbrella"},{"kind":"principal","id":"user:ben","home":"/umbrella"},{"kind":"principal","id":"user:cat","home":"/umbrella"},{"kind":"principal","id":"user:dan","home":"/umbrella"},{"kind":"principal","id":"agent:helper","home":"/umbrella"},{"kind":"principal","id":"agent:second","home":"/umbrella"},{"kind":"binding","principal":"user:ann","role":"author","scope":"/umbrella","effect":"allow"},{"kind":"binding","principal":"user:ben","role":"author","scope":"/umbrella","effect":"allow"},{"kind":"binding","principal":"user:ann","role":"author","scope":"/umbrella/sales","effect":"deny"},{"kind":"binding","principal":"user:dan","role":"skill-user","scope":"/umbrella/legal","effect":"deny"},{"kind":"resource","id":"policy:draft","scope":"/umbrella","owner":"user:ann","visibility":"unlisted"},{"kind":"resource","id":"policy:secret","scope":"/umbrella","owner":"user:ann","visibility":"private"},{"kind":"resource","id":"policy:live","scope":"/umbrella","owner":"user:ann","visibility":"org"},{"kind":"resource","id":"policy:live-v2","base":"policy:live"},{"kind":"resource","id":"policy:old","scope":"/umbrella","owner":"user:ann","visibility":"org","deleted":true},{"kind":"resource","id":"policy:old-v1","base":"policy:old"},{"kind":"resource","id":"policy:quota","scope":"/umbrella/sales","visibility":"org"},{"kind":"resource","id":"collection:mine","scope":"/umbrella","owner":"user:ann","contains":["policy:draft","policy:old"]},{"kind":"resource","id":"collection:ours","scope":"/umbrella","owner":"user:ann","contains":["policy:draft","policy:live"]},{"kind":"resource","id":"skill:contracts","scope":"/umbrella/legal","visibility":"org"},{"kind":"grant","principal":"group:sales","resource":"skill:contracts","permissions":["skill:read"]},{"kind":"grant","principal":"user:cat","resource":"policy:secret","permissions":["policy:read"],"expires":"2030-01-01T00:00:00Z"},{"kind":"delegation","from":"user:ann","to":"agent:helper","role":"author","permissions":["policy:read"],"scope":"/umbrella","expires":"2090-01-01T00:00:00Z"},{"kind":"delegation","from":"agent:helper","to":"agent:second","role":"author","scope":"/umbrella"},{"kind":"membership","group":"sales","member":"user:cat"},{"kind":"membership","group":"sales","member":"user:dan"},{"kind":"group","name":"sales","ou":"/umbrella"}]');
INSERT INTO lictor.bindings VALUES
	('152fe8cb-fba0-4b0b-b26b-a19b8d912a34', 'user:root', 'OrgAdmin', '9a1af725-0873-402d-af47-867361737fb2', 'allow', NULL, true, DEFAULT, DEFAULT, DEFAULT),
	('152fe8cb-fba0-4b0b-b26b-a19b8d912a34', 'group:contractors', 'AgentBuilder', '9a1af725-0873-402d-af47-867361737fb2', 'deny', NULL, true, DEFAULT, DEFAULT, DEFAULT),
	('152fe8cb-fba0-4b0b-b26b-a19b8d912a34', 'group:eng-leads', 'OUAdmin', 'ffdca079-6ab9-4d80-8bbb-082b5ced5467', 'allow', NULL, true, DEFAULT, DEFAULT, DEFAULT),
	('152fe8cb-fba0-4b0b-b26b-a19b8d912a34', 'ou:84cbfb47-a7e0-4ec2-a5c0-50b506946217', 'AgentViewer', '84cbfb47-a7e0-4ec2-a5c0-50b506946217', 'allow', NULL, true, DEFAULT, DEFAULT, DEFAULT),
	('152fe8cb-fba0-4b0b-b26b-a19b8d912a34', 'ou:a7b5725e-2ad5-46d5-9831-846007103a22', 'AgentBuilder', 'ffdca079-6ab9-4d80-8bbb-082b5ced5467', 'allow', NULL, true, DEFAULT, DEFAULT, DEFAULT),
	('152fe8cb-fba0-4b0b-b26b-a19b8d912a34', 'ou:ffdca079-6ab9-4d80-8bbb-082b5ced5467', 'AgentOperator', 'ffdca079-6ab9-4d80-8bbb-082b5ced5467', 'allow', NULL, true, DEFAULT, DEFAULT, DEFAULT),
	('bde88861-38e0-4112-be1a-098829e8480d', 'user:olivia', 'owner', '5fcb96a9-2aa0-4855-b156-cfa6caf6a552', 'allow', NULL, true, DEFAULT, DEFAULT, DEFAULT),
	('bde88861-38e0-4112-be1a-098829e8480d', 'idp:16fd2706-8baf-433b-82eb-8c7fada847da', 'analyst', '5fcb96a9-2aa0-4855-b156-cfa6caf6a552', 'allow', NULL, true, DEFAULT, DEFAULT, DEFAULT),
	('bde88861-38e0-4112-be1a-098829e8480d', 'idp:7c9e6679-7425-40de-944b-e07fc1f90ae7', 'admin', '5fcb96a9-2aa0-4855-b156-cfa6caf6a552', 'allow', NULL, true, DEFAULT, DEFAULT, DEFAULT),
	('bde88861-38e0-4112-be1a-098829e8480d', 'idp:a3bb189e-8bf9-3888-9912-ace4e6543002', 'viewer', '5fcb96a9-2aa0-4855-b156-cfa6caf6a552', 'allow', NULL, true, DEFAULT, DEFAULT, DEFAULT),
	('610bb9fa-9d79-45b3-b7a8-1b6cc3b639c1', 'user:banned', 'operator', '3971293d-34bd-4c66-a7f0-3587a1e9c4d7', 'allow', NULL, true, DEFAULT, DEFAULT, DEFAULT),
	('610bb9fa-9d79-45b3-b7a8-1b6cc3b639c1', 'user:banned', 'everything', '3971293d-34bd-4c66-a7f0-3587a1e9c4d7', 'deny', NULL, true, DEFAULT, DEFAULT, DEFAULT),
	('610bb9fa-9d79-45b3-b7a8-1b6cc3b639c1', 'user:both', 'both', '3971293d-34bd-4c66-a7f0-3587a1e9c4d7', 'allow', NULL, true, DEFAULT, DEFAULT, DEFAULT),
	('610bb9fa-9d79-45b3-b7a8-1b6cc3b639c1', 'user:heir', 'heir', '3971293d-34bd-4c66-a7f0-3587a1e9c4d7', 'allow', NULL, true, DEFAULT, DEFAULT, DEFAULT),
	('610bb9fa-9d79-45b3-b7a8-1b6cc3b639c1', 'user:high', 'ten', '3971293d-34bd-4c66-a7f0-3587a1e9c4d7', 'allow', '9999-12-31 00:00:00+00', true, DEFAULT, DEFAULT, DEFAULT),
	('610bb9fa-9d79-45b3-b7a8-1b6cc3b639c1', 'user:low', 'two', '3971293d-34bd-4c66-a7f0-3587a1e9c4d7', 'allow', NULL, true, DEFAULT, DEFAULT, DEFAULT),
	('610bb9fa-9d79-45b3-b7a8-1b6cc3b639c1', 'user:o''brien "x" \ %', 'manager', '6ba7b810-9dad-11d1-80b4-00c04fd430c8', 'allow', NULL, true, DEFAULT, DEFAULT, DEFAULT),
	('610bb9fa-9d79-45b3-b7a8-1b6cc3b639c1', 'user:o''brien "x" \ %', 'ten', '0b1ef4eb-f060-4803-ad00-06678cedaaeb', 'allow', '2100-01-01 00:00:00.000001+00', true, DEFAULT, DEFAULT, DEFAULT),
	('610bb9fa-9d79-45b3-b7a8-1b6cc3b639c1', 'user:op', 'operator', '3971293d-34bd-4c66-a7f0-3587a1e9c4d7', 'allow', NULL, true, DEFAULT, DEFAULT, DEFAULT),
	('610bb9fa-9d79-45b3-b7a8-1b6cc3b639c1', 'idp:admins', 'everything', '3971293d-34bd-4c66-a7f0-3587a1e9c4d7', 'allow', NULL, true, DEFAULT, DEFAULT, DEFAULT),
	('7f3dc674-81c5-489e-98ff-10a094aacb96', 'user:amir', 'admin', '7cb33fe0-21d2-404e-817b-54ac70117113', 'allow', NULL, true, DEFAULT, DEFAULT, DEFAULT),
	('7f3dc674-81c5-489e-98ff-10a094aacb96', 'user:audrey', 'auditor', '7cb33fe0-21d2-404e-817b-54ac70117113', 'allow', NULL, true, DEFAULT, DEFAULT, DEFAULT),
	('7f3dc674-81c5-489e-98ff-10a094aacb96', 'user:eve', 'editor', '7cb33fe0-21d2-404e-817b-54ac70117113', 'allow', NULL, true, DEFAULT, DEFAULT, DEFAULT),
	('7f3dc674-81c5-489e-98ff-10a094aacb96', 'user:pat', 'publisher', '7cb33fe0-21d2-404e-817b-54ac70117113', 'allow', NULL, true, DEFAULT, DEFAULT, DEFAULT),
	('7f3dc674-81c5-489e-98ff-10a094aacb96', 'user:vic', 'viewer', '7cb33fe0-21d2-404e-817b-54ac70117113', 'allow', NULL, true, DEFAULT, DEFAULT, DEFAULT),
	('609568b1-6b35-4d32-97dc-543da6373434', 'service:worker', 'worker', '60cf47ba-3679-4540-a88e-74ad01cb1ef7', 'allow', NULL, true, DEFAULT, DEFAULT, DEFAULT),
	('609568b1-6b35-4d32-97dc-543da6373434', 'user:admin', 'admin', '60cf47ba-3679-4540-a88e-74ad01cb1ef7', 'allow', NULL, true, DEFAULT, DEFAULT, DEFAULT),
	('609568b1-6b35-4d32-97dc-543da6373434', 'user:both', 'admin', '60cf47ba-3679-4540-a88e-74ad01cb1ef7', 'allow', NULL, true, DEFAULT, DEFAULT, DEFAULT),
	('609568b1-6b35-4d32-97dc-543da6373434', 'user:both', 'tenant-keeper', '60cf47ba-3679-4540-a88e-74ad01cb1ef7', 'allow', NULL, true, DEFAULT, DEFAULT, DEFAULT),
	('609568b1-6b35-4d32-97dc-543da6373434', 'user:crm', 'crm', '60cf47ba-3679-4540-a88e-74ad01cb1ef7', 'allow', NULL, true, DEFAULT, DEFAULT, DEFAULT),
	('609568b1-6b35-4d32-97dc-543da6373434', 'user:data', 'data-team', '60cf47ba-3679-4540-a88e-74ad01cb1ef7', 'allow', NULL, true, DEFAULT, DEFAULT, DEFAULT),
	('609568b1-6b35-4d32-97dc-543da6373434', 'user:data', 'reader', '60cf47ba-3679-4540-a88e-74ad01cb1ef7', 'allow', NULL, true, DEFAULT, DEFAULT, DEFAULT),
	('609568b1-6b35-4d32-97dc-543da6373434', 'user:lead', 'lead', '60cf47ba-3679-4540-a88e-74ad01cb1ef7', 'allow', NULL, true, DEFAULT, DEFAULT, DEFAULT),
	('609568b1-6b35-4d32-97dc-543da6373434', 'user:rich', 'data-team', '60cf47ba-3679-4540-a88e-74ad01cb1ef7', 'allow', NULL, true, DEFAULT, DEFAULT, DEFAULT),
	('609568b1-6b35-4d32-97dc-543da6373434', 'user:rich', 'big-spender', '60cf47ba-3679-4540-a88e-74ad01cb1ef7', 'allow', NULL, true, DEFAULT, DEFAULT, DEFAULT),
	('609568b1-6b35-4d32-97dc-543da6373434', 'user:root', 'root', '60cf47ba-3679-4540-a88e-74ad01cb1ef7', 'allow', NULL, true, DEFAULT, DEFAULT, DEFAULT),
	('609568b1-6b35-4d32-97dc-543da6373434', 'user:web', 'webmaster', '60cf47ba-3679-4540-a88e-74ad01cb1ef7', 'allow', NULL, true, DEFAULT, DEFAULT, DEFAULT),
	('8f791205-a5af-44f3-b532-22aab59cb9cc', 'service:ci', 'ci_worker', '893a42d4-8bac-47da-9428-913afdcafb30', 'allow', NULL, true, DEFAULT, DEFAULT, DEFAULT),
	('8f791205-a5af-44f3-b532-22aab59cb9cc', 'service:worker', 'system_worker', '893a42d4-8bac-47da-9428-913afdcafb30', 'allow', NULL, true, DEFAULT, DEFAULT, DEFAULT),
	('8f791205-a5af-44f3-b532-22aab59cb9cc', 'user:andrew', 'admin', '893a42d4-8bac-47da-9428-913afdcafb30', 'allow', NULL, true, DEFAULT, DEFAULT, DEFAULT),
	('8f791205-a5af-44f3-b532-22aab59cb9cc', 'user:janet', 'manager', '893a42d4-8bac-47da-9428-913afdcafb30', 'allow', NULL, true, DEFAULT, DEFAULT, DEFAULT),
	('8f791205-a5af-44f3-b532-22aab59cb9cc', 'user:laura', 'billing_admin', '893a42d4-8bac-47da-9428-913afdcafb30', 'allow', NULL, true, DEFAULT, DEFAULT, DEFAULT),
	('8f791205-a5af-44f3-b532-22aab59cb9cc', 'user:margaret', 'developer', '893a42d4-8bac-47da-9428-913afdcafb30', 'allow', NULL, true, DEFAULT, DEFAULT, DEFAULT),
	('8f791205-a5af-44f3-b532-22aab59cb9cc', 'user:nancy', 'owner', '893a42d4-8bac-47da-9428-913afdcafb30', 'allow', NULL, true, DEFAULT, DEFAULT, DEFAULT),
	('8f791205-a5af-44f3-b532-22aab59cb9cc', 'user:steven', 'member', '893a42d4-8bac-47da-9428-913afdcafb30', 'allow', NULL, true, DEFAULT, DEFAULT, DEFAULT),
	('8f791205-a5af-44f3-b532-22aab59cb9cc', 'user:steven', 'report_reader', '893a42d4-8bac-47da-9428-913afdcafb30', 'allow', NULL, true, DEFAULT, DEFAULT, DEFAULT),
	('e624bffa-710b-4abb-9981-cdc06b50f891', 'agent:crm', 'crm-agent', '75727cf0-6320-42eb-93f2-4a026794ac9b', 'allow', NULL, true, DEFAULT, DEFAULT, DEFAULT),
	('e624bffa-710b-4abb-9981-cdc06b50f891', 'service:mailer', 'mail', '75727cf0-6320-42eb-93f2-4a026794ac9b', 'allow', NULL, true, DEFAULT, DEFAULT, DEFAULT),
	('e624bffa-710b-4abb-9981-cdc06b50f891', 'user:ada', 'admin', '75727cf0-6320-42eb-93f2-4a026794ac9b', 'allow', NULL, true, DEFAULT, DEFAULT, DEFAULT),
	('e624bffa-710b-4abb-9981-cdc06b50f891', 'user:nia', 'base', '75727cf0-6320-42eb-93f2-4a026794ac9b', 'allow', NULL, true, DEFAULT, DEFAULT, DEFAULT),
	('e624bffa-710b-4abb-9981-cdc06b50f891', 'user:sal', 'crm-user', '75727cf0-6320-42eb-93f2-4a026794ac9b', 'allow', NULL, true, DEFAULT, DEFAULT, DEFAULT),
	('e624bffa-710b-4abb-9981-cdc06b50f891', 'user:sal', 'app-maker', '75727cf0-6320-42eb-93f2-4a026794ac9b', 'allow', NULL, true, DEFAULT, DEFAULT, DEFAULT),
	('3d461e1b-16a4-465d-acb0-afeda2770b4c', 'user:ann@example.com', 'admin', '82cce7bd-f562-45fa-80d1-e69ce60edeca', 'allow', NULL, true, DEFAULT, DEFAULT, DEFAULT),
	('3d461e1b-16a4-465d-acb0-afeda2770b4c', 'user:bob@example.com', 'editor', '82cce7bd-f562-45fa-80d1-e69ce60edeca', 'allow', NULL, true, DEFAULT, DEFAULT, DEFAULT),
	('3d461e1b-16a4-465d-acb0-afeda2770b4c', 'user:cy@example.com', 'viewer', '82cce7bd-f562-45fa-80d1-e69ce60edeca', 'allow', NULL, true, DEFAULT, DEFAULT, DEFAULT),
	('31cd1356-c181-4e61-a61c-0d0db5c5f7e4', 'user:ann', 'author', 'c86f7978-563a-4fff-af45-af697bd4a0a6', 'allow', NULL, true, DEFAULT, DEFAULT, DEFAULT),
	('31cd1356-c181-4e61-a61c-0d0db5c5f7e4', 'user:ann', 'author', '420d4884-3b69-4528-8101-a82b3a71cbdc', 'deny', NULL, true, DEFAULT, DEFAULT, DEFAULT),
	('31cd1356-c181-4e61-a61c-0d0db5c5f7e4', 'user:ben', 'author', 'c86f7978-563a-4fff-af45-af697bd4a0a6', 'allow', NULL, true, DEFAULT, DEFAULT, DEFAULT),
	('31cd1356-c181-4e61-a61c-0d0db5c5f7e4', 'user:dan', 'skill-user', '1ea4c33c-6617-4be8-b723-a4a18d706503', 'deny', NULL, true, DEFAULT, DEFAULT, DEFAULT);
INSERT INTO lictor.bound_roles VALUES
	('152fe8cb-fba0-4b0b-b26b-a19b8d912a34', 'agentoperator'),
	('152fe8cb-fba0-4b0b-b26b-a19b8d912a34', 'ouadmin'),
	('152fe8cb-fba0-4b0b-b26b-a19b8d912a34', 'orgadmin'),
	('152fe8cb-fba0-4b0b-b26b-a19b8d912a34', 'agentbuilder'),
	('152fe8cb-fba0-4b0b-b26b-a19b8d912a34', 'agentviewer'),
	('bde88861-38e0-4112-be1a-098829e8480d', 'admin'),
	('bde88861-38e0-4112-be1a-098829e8480d', 'analyst'),
	('bde88861-38e0-4112-be1a-098829e8480d', 'viewer'),
	('bde88861-38e0-4112-be1a-098829e8480d', 'owner'),
	('610bb9fa-9d79-45b3-b7a8-1b6cc3b639c1', 'heir'),
	('610bb9fa-9d79-45b3-b7a8-1b6cc3b639c1', 'both'),
	('610bb9fa-9d79-45b3-b7a8-1b6cc3b639c1', 'operator'),
	('610bb9fa-9d79-45b3-b7a8-1b6cc3b639c1', 'manager'),
	('610bb9fa-9d79-45b3-b7a8-1b6cc3b639c1', 'everything'),
	('610bb9fa-9d79-45b3-b7a8-1b6cc3b639c1', 'two'),
	('610bb9fa-9d79-45b3-b7a8-1b6cc3b639c1', 'ten'),
	('7f3dc674-81c5-489e-98ff-10a094aacb96', 'viewer'),
	('7f3dc674-81c5-489e-98ff-10a094aacb96', 'publisher'),
	('7f3dc674-81c5-489e-98ff-10a094aacb96', 'editor'),
	('7f3dc674-81c5-489e-98ff-10a094aacb96', 'auditor'),
	('7f3dc674-81c5-489e-98ff-10a094aacb96', 'admin'),
	('609568b1-6b35-4d32-97dc-543da6373434', 'worker'),
	('609568b1-6b35-4d32-97dc-543da6373434', 'reader'),
	('609568b1-6b35-4d32-97dc-543da6373434', 'data-team'),
	('609568b1-6b35-4d32-97dc-543da6373434', 'root'),
	('609568b1-6b35-4d32-97dc-543da6373434', 'webmaster'),
	('609568b1-6b35-4d32-97dc-543da6373434', 'big-spender'),
	('609568b1-6b35-4d32-97dc-543da6373434', 'crm'),
	('609568b1-6b35-4d32-97dc-543da6373434', 'admin'),
	('609568b1-6b35-4d32-97dc-543da6373434', 'lead'),
	('609568b1-6b35-4d32-97dc-543da6373434', 'tenant-keeper'),
	('8f791205-a5af-44f3-b532-22aab59cb9cc', 'manager'),
	('8f791205-a5af-44f3-b532-22aab59cb9cc', 'developer'),
	('8f791205-a5af-44f3-b532-22aab59cb9cc', 'member'),
	('8f791205-a5af-44f3-b532-22aab59cb9cc', 'owner'),
	('8f791205-a5af-44f3-b532-22aab59cb9cc', 'admin'),
	('8f791205-a5af-44f3-b532-22aab59cb9cc', 'system_worker'),
	('8f791205-a5af-44f3-b532-22aab59cb9cc', 'report_reader'),
	('8f791205-a5af-44f3-b532-22aab59cb9cc', 'billing_admin'),
	('8f791205-a5af-44f3-b532-22aab59cb9cc', 'ci_worker'),
	('e624bffa-710b-4abb-9981-cdc06b50f891', 'crm-user'),
	('e624bffa-710b-4abb-9981-cdc06b50f891', 'app-maker'),
	('e624bffa-710b-4abb-9981-cdc06b50f891', 'admin'),
	('e624bffa-710b-4abb-9981-cdc06b50f891', 'crm-agent'),
	('e624bffa-710b-4abb-9981-cdc06b50f891', 'mail'),
	('e624bffa-710b-4abb-9981-cdc06b50f891', 'base'),
	('3d461e1b-16a4-465d-acb0-afeda2770b4c', 'editor'),
	('3d461e1b-16a4-465d-acb0-afeda2770b4c', 'viewer'),
	('3d461e1b-16a4-465d-acb0-afeda2770b4c', 'admin'),
	('31cd1356-c181-4e61-a61c-0d0db5c5f7e4', 'skill-user'),
	('31cd1356-c181-4e61-a61c-0d0db5c5f7e4', 'author');
INSERT INTO lictor.catalog_permissions VALUES
	('agent-fleet', 'agent:create', 'Create an agent', '{}', false, false),
	('agent-fleet', 'agent:delete', 'Delete an agent', '{}', false, false),
	('agent-fleet', 'agent:invoke', 'Run an agent', '{}', false, false),
	('agent-fleet', 'agent:read', 'See an agent and its configuration', '{}', false, false),
	('agent-fleet', 'agent:update', 'Change an agent', '{}', false, false),
	('agent-fleet', 'credential:create', 'Store a credential', '{}', false, false),
	('agent-fleet', 'credential:delete', 'Delete a credential', '{}', false, false),
	('agent-fleet', 'credential:read', 'Read a credential', '{}', false, false),
	('agent-fleet', 'credential:update', 'Replace a credential', '{}', false, false),
	('agent-fleet', 'mcp:delete', 'Remove an MCP server', '{}', false, false),
	('agent-fleet', 'mcp:read', 'See an MCP server and its tools', '{}', false, false),
	('agent-fleet', 'mcp:register', 'Register an MCP server', '{}', false, false),
	('agent-fleet', 'mcp:update', 'Change an MCP server''s registration', '{}', false, false),
	('agent-fleet', 'skill:attach', 'Attach a skill to an agent', '{}', false, false),
	('agent-fleet', 'skill:create', 'Create a skill', '{}', false, false),
	('agent-fleet', 'skill:delete', 'Delete a skill', '{}', false, false),
	('agent-fleet', 'skill:read', 'See a skill', '{}', false, false),
	('agent-fleet', 'skill:update', 'Change a skill', '{}', false, false),
	('apps', 'admin:apps.deploy', 'Install, upgrade and uninstall apps', '{authz:app:*}', false, false),
	('apps', 'admin:audit.read', 'Read the audit log', '{authz:audit:read}', false, false),
	('apps', 'admin:secrets.manage', 'Manage the secrets that apps use', '{}', false, false),
	('apps', 'integration:*', 'Use an integration''s action, as in integration:slack:post', '{}', false, false),
	('apps', 'platform:apps.create', 'Install a new app', '{authz:app:install}', false, false),
	('apps', 'storage:*', 'Use file storage, as in storage:read', '{}', false, false),
	('apps', 'tool:*', 'Call a tool, as in tool:send_email', '{}', false, false),
	('platform', 'admin.access', 'Open the admin area', '{}', false, false),
	('platform', 'admin.account.create', 'Create customer accounts', '{}', false, false),
	('platform', 'admin.account.delete', 'Delete customer accounts', '{}', false, false),
	('platform', 'admin.account.read', 'Read customer accounts', '{}', false, false),
	('platform', 'admin.account.suspend', 'Suspend a customer account', '{}', false, false),
	('platform', 'admin.account.update', 'Change customer accounts', '{}', false, false),
	('platform', 'admin.audit.export', 'Export the platform''s audit records', '{}', false, false),
	('platform', 'admin.audit.read', 'Read the platform''s audit records', '{}', false, false),
	('platform', 'admin.billing.read', 'Read invoices and plans', '{}', false, false),
	('platform', 'admin.billing.refund', 'Refund a payment', '{}', false, false),
	('platform', 'admin.billing.update', 'Change plans and payment details', '{}', false, false),
	('platform', 'admin.maintenance.backup', 'Take a backup', '{}', false, false),
	('platform', 'admin.maintenance.cleanup', 'Purge old data', '{}', false, false),
	('platform', 'admin.maintenance.mode', 'Switch maintenance mode on and off', '{}', false, false),
	('platform', 'admin.maintenance.restore', 'Restore a backup', '{}', false, false),
	('platform', 'admin.role.assign', 'Give a role to a user', '{}', false, false),
	('platform', 'admin.role.create', 'Create roles', '{}', false, false),
	('platform', 'admin.role.delete', 'Delete roles', '{}', false, false),
	('platform', 'admin.role.read', 'Read roles', '{}', false, false),
	('platform', 'admin.role.update', 'Change roles', '{}', false, false),
	('platform', 'admin.settings.read', 'Read the platform''s settings', '{}', false, false),
	('platform', 'admin.settings.update', 'Change the platform''s settings', '{}', false, false),
	('platform', 'admin.user.create', 'Create any user account', '{}', false, false),
	('platform', 'admin.user.delete', 'Delete any user account', '{}', false, false),
	('platform', 'admin.user.impersonate', 'Act as another user', '{}', false, false),
	('platform', 'admin.user.read', 'Read any user account', '{}', false, false),
	('platform', 'admin.user.update', 'Change any user account', '{}', false, false),
	('platform', 'admin.worker.create', 'Create background workers', '{}', false, false),
	('platform', 'admin.worker.delete', 'Delete background workers', '{}', false, false),
	('platform', 'admin.worker.read', 'Read background workers', '{}', false, false),
	('platform', 'admin.worker.update', 'Change background workers', '{}', false, false),
	('platform', 'ai.agents.create', 'Create AI agents', '{}', false, false),
	('platform', 'ai.agents.delete', 'Delete AI agents', '{}', false, false),
	('platform', 'ai.agents.execute', 'Run AI agents', '{}', false, false),
	('platform', 'ai.agents.read', 'Read AI agents', '{}', false, false),
	('platform', 'ai.agents.update', 'Change AI agents', '{}', false, false),
	('platform', 'ai.approval_chains.manage', 'Choose who approves what agents do', '{}', false, false),
	('platform', 'ai.autonomy.approve', 'Approve an action that an agent proposes', '{}', false, false),
	('platform', 'ai.autonomy.manage', 'Set how much agents may do unattended', '{}', false, false),
	('platform', 'ai.kill_switch.manage', 'Stop and resume all AI activity', '{}', false, false),
	('platform', 'ai.missions.manage', 'Plan and stop AI missions', '{ai.missions.read}', false, false),
	('platform', 'ai.missions.read', 'Read AI missions', '{}', false, false),
	('platform', 'ai.skills.*', 'Work with AI skills, as in ai.skills.read', '{}', false, false),
	('platform', 'analytics.create', 'Create analytics views', '{}', false, false),
	('platform', 'analytics.delete', 'Delete analytics views', '{}', false, false),
	('platform', 'analytics.export', 'Export analytics data', '{}', false, false),
	('platform', 'analytics.manage', 'Create, read, change and delete analytics views', '{analytics.create,analytics.delete,analytics.read,analytics.update}', false, false),
	('platform', 'analytics.read', 'Read analytics views', '{}', false, false),
	('platform', 'analytics.update', 'Change analytics views', '{}', false, false),
	('platform', 'api.create', 'Create API clients', '{}', false, false),
	('platform', 'api.delete', 'Delete API clients', '{}', false, false),
	('platform', 'api.manage', 'Create, read, change and delete API clients', '{api.create,api.delete,api.read,api.update}', false, false),
	('platform', 'api.read', 'Read API clients', '{}', false, false),
	('platform', 'api.update', 'Change API clients', '{}', false, false),
	('platform', 'audit.create', 'Create audit records', '{}', false, false),
	('platform', 'audit.delete', 'Delete audit records', '{}', false, false),
	('platform', 'audit.manage', 'Create, read, change and delete audit records', '{audit.create,audit.delete,audit.read,audit.update}', false, false),
	('platform', 'audit.read', 'Read audit records', '{}', false, false),
	('platform', 'audit.update', 'Change audit records', '{}', false, false),
	('platform', 'devops.create', 'Create pipelines and deployments', '{}', false, false),
	('platform', 'devops.delete', 'Delete pipelines and deployments', '{}', false, false),
	('platform', 'devops.manage', 'Create, read, change and delete pipelines and deployments', '{devops.create,devops.delete,devops.read,devops.update}', false, false),
	('platform', 'devops.read', 'Read pipelines and deployments', '{}', false, false),
	('platform', 'devops.update', 'Change pipelines and deployments', '{}', false, false),
	('platform', 'files.create', 'Create files', '{}', false, false),
	('platform', 'files.delete', 'Delete files', '{}', false, false),
	('platform', 'files.manage', 'Create, read, change and delete files', '{files.create,files.delete,files.read,files.update}', false, false),
	('platform', 'files.read', 'Read files', '{}', false, false),
	('platform', 'files.update', 'Change files', '{}', false, false),
	('platform', 'git.create', 'Create Git repositories', '{}', false, false),
	('platform', 'git.delete', 'Delete Git repositories', '{}', false, false),
	('platform', 'git.manage', 'Create, read, change and delete Git repositories', '{git.create,git.delete,git.read,git.update}', false, false),
	('platform', 'git.read', 'Read Git repositories', '{}', false, false),
	('platform', 'git.update', 'Change Git repositories', '{}', false, false),
	('platform', 'integrations.create', 'Create integrations', '{}', false, false),
	('platform', 'integrations.delete', 'Delete integrations', '{}', false, false),
	('platform', 'integrations.manage', 'Create, read, change and delete integrations', '{integrations.create,integrations.delete,integrations.read,integrations.update}', false, false),
	('platform', 'integrations.read', 'Read integrations', '{}', false, false),
	('platform', 'integrations.update', 'Change integrations', '{}', false, false),
	('platform', 'kb.create', 'Create knowledge base articles', '{}', false, false),
	('platform', 'kb.delete', 'Delete knowledge base articles', '{}', false, false),
	('platform', 'kb.manage', 'Create, read, change and delete knowledge base articles', '{kb.create,kb.delete,kb.read,kb.update}', false, false),
	('platform', 'kb.publish', 'Publish a knowledge base article', '{}', false, false),
	('platform', 'kb.read', 'Read knowledge base articles', '{}', false, false),
	('platform', 'kb.update', 'Change knowledge base articles', '{}', false, false),
	('platform', 'mcp.create', 'Create MCP servers', '{}', false, false),
	('platform', 'mcp.delete', 'Delete MCP servers', '{}', false, false),
	('platform', 'mcp.manage', 'Create, read, change and delete MCP servers', '{mcp.create,mcp.delete,mcp.read,mcp.update}', false, false),
	('platform', 'mcp.read', 'Read MCP servers', '{}', false, false),
	('platform', 'mcp.update', 'Change MCP servers', '{}', false, false),
	('platform', 'page.create', 'Create pages', '{}', false, false),
	('platform', 'page.delete', 'Delete pages', '{}', false, false),
	('platform', 'page.manage', 'Create, read, change and delete pages', '{page.create,page.delete,page.read,page.update}', false, false),
	('platform', 'page.publish', 'Publish a page', '{}', false, false),
	('platform', 'page.read', 'Read pages', '{}', false, false),
	('platform', 'page.update', 'Change pages', '{}', false, false),
	('platform', 'report.create', 'Create reports', '{}', false, false),
	('platform', 'report.delete', 'Delete reports', '{}', false, false),
	('platform', 'report.export', 'Export a report', '{}', false, false),
	('platform', 'report.manage', 'Create, read, change and delete reports', '{report.create,report.delete,report.read,report.update}', false, false),
	('platform', 'report.read', 'Read reports', '{}', false, false),
	('platform', 'report.update', 'Change reports', '{}', false, false),
	('platform', 'storage.create', 'Create storage volumes', '{}', false, false),
	('platform', 'storage.delete', 'Delete storage volumes', '{}', false, false),
	('platform', 'storage.manage', 'Create, read, change and delete storage volumes', '{storage.create,storage.delete,storage.read,storage.update}', false, false),
	('platform', 'storage.read', 'Read storage volumes', '{}', false, false),
	('platform', 'storage.update', 'Change storage volumes', '{}', false, false),
	('platform', 'system.*', 'The system tier, which only this catalog''s roles can give', '{}', true, false),
	('platform', 'system.admin', 'Everything', '{*}', true, false),
	('platform', 'system.api.internal', 'Call internal APIs', '{}', true, false),
	('platform', 'system.cache.*', 'Work with the cache, as in system.cache.clear', '{}', true, false),
	('platform', 'system.database.backup', 'Back up the database', '{}', true, false),
	('platform', 'system.jobs.process', 'Process background jobs', '{}', true, false),
	('platform', 'system.platforms.publish_disk_image', 'Publish a disk image', '{}', true, false),
	('platform', 'system.webhook.*', 'Deliver webhooks, as in system.webhook.retry', '{}', true, false),
	('platform', 'system.worker.execute', 'Run a task as a worker', '{}', true, false),
	('platform', 'system.worker.heartbeat', 'Report that a worker is alive', '{}', true, false),
	('platform', 'system.worker.register', 'Register as a worker', '{}', true, false),
	('platform', 'team.create', 'Create teams', '{}', false, false),
	('platform', 'team.delete', 'Delete teams', '{}', false, false),
	('platform', 'team.invite', 'Invite someone to a team', '{}', false, false),
	('platform', 'team.manage', 'Create, read, change and delete teams', '{team.create,team.delete,team.read,team.update}', false, false),
	('platform', 'team.read', 'Read teams', '{}', false, false),
	('platform', 'team.update', 'Change teams', '{}', false, false),
	('platform', 'user.create', 'Create users', '{}', false, false),
	('platform', 'user.delete', 'Delete users', '{}', false, false),
	('platform', 'user.edit_self', 'Change one''s own profile', '{}', false, false),
	('platform', 'user.manage', 'Create, read, change and delete users', '{user.create,user.delete,user.read,user.update}', false, false),
	('platform', 'user.read', 'Read users', '{}', false, false),
	('platform', 'user.update', 'Change users', '{}', false, false),
	('platform', 'webhook.create', 'Create webhooks', '{}', false, false),
	('platform', 'webhook.delete', 'Delete webhooks', '{}', false, false),
	('platform', 'webhook.manage', 'Create, read, change and delete webhooks', '{webhook.create,webhook.delete,webhook.read,webhook.update}', false, false),
	('platform', 'webhook.read', 'Read webhooks', '{}', false, false),
	('platform', 'webhook.update', 'Change webhooks', '{}', false, false),
	('publishing', 'collection:create', 'Create a collection', '{}', false, false),
	('publishing', 'collection:read', 'Read a collection', '{}', false, false),
	('publishing', 'collection:update', 'Change a collection', '{}', false, false),
	('publishing', 'flow:assign', 'Put a flow in a collection', '{}', false, true),
	('publishing', 'flow:create', 'Create a flow', '{}', false, true),
	('publishing', 'flow:delete', 'Delete a flow', '{}', false, true),
	('publishing', 'flow:publish', 'Publish a version of a flow', '{}', false, true),
	('publishing', 'flow:read', 'Read a flow', '{}', false, false),
	('publishing', 'flow:run', 'Run a flow', '{}', false, true),
	('publishing', 'flow:update', 'Change a flow''s draft', '{}', false, true),
	('publishing', 'policy:assign', 'Put a policy in a collection', '{}', false, true),
	('publishing', 'policy:create', 'Create a policy', '{}', false, true),
	('publishing', 'policy:delete', 'Delete a policy', '{}', false, true),
	('publishing', 'policy:publish', 'Publish a version of a policy', '{}', false, true),
	('publishing', 'policy:read', 'Read a policy', '{}', false, false),
	('publishing', 'policy:run', 'Run a policy', '{}', false, true),
	('publishing', 'policy:update', 'Change a policy''s draft', '{}', false, true),
	('publishing', 'test:create', 'Create a test', '{}', false, false),
	('publishing', 'test:delete', 'Delete a test', '{}', false, false),
	('publishing', 'test:read', 'Read a test', '{}', false, false),
	('publishing', 'test:update', 'Change a test', '{}', false, false),
	('workspace', 'admin:manage_providers', 'Manage model providers and integrations', '{authz:app:*}', false, false),
	('workspace', 'admin:manage_roles', 'Manage custom roles and permission entries', '{authz:permission:*,authz:role:*}', false, false),
	('workspace', 'admin:manage_templates', 'Manage agent templates, and who they are shared with', '{authz:grant:*,authz:resource:*}', false, false),
	('workspace', 'admin:manage_tenant', 'Change or delete the organization', '{authz:org:*}', false, false),
	('workspace', 'admin:manage_users', 'Manage principals and groups, and bind them to roles', '{authz:access:read,authz:binding:*,authz:group:*,authz:ou:read,authz:principal:*}', false, false),
	('workspace', 'admin:view_audit_log', 'Read the audit log', '{authz:audit:read}', false, false),
	('workspace', 'agents:configure', 'Change an agent''s model, prompt and tools', '{}', false, false),
	('workspace', 'agents:create', 'Create an agent', '{}', false, false),
	('workspace', 'agents:delete', 'Delete an agent', '{}', false, false),
	('workspace', 'agents:use', 'Talk to an agent', '{}', false, false),
	('workspace', 'memory:delete', 'Delete a memory', '{}', false, false),
	('workspace', 'memory:read_org', 'Read the whole organization''s memories', '{}', false, false),
	('workspace', 'memory:read_own', 'Read one''s own memories', '{}', false, false),
	('workspace', 'memory:read_team', 'Read the team''s memories', '{}', false, false),
	('workspace', 'memory:share', 'Share a memory more widely', '{}', false, false),
	('workspace', 'memory:write', 'Write a memory', '{}', false, false),
	('workspace', 'sessions:read', 'Read past conversations', '{}', false, false),
	('workspace', 'template:*', 'Start an agent from a template, as in template:support', '{}', false, false),
	('workspace', 'tool:*', 'Let an agent call a tool, as in tool:web_search', '{}', false, false),
	('base', 'sys.*', '', '{}', true, false),
	('business', 'business.app.publish', 'Publish an app', '{}', false, false),
	('business', 'business.app.read', 'See an app', '{}', false, false),
	('business', 'business.invoice.manage', 'Read and refund invoices', '{business.invoice.read,business.invoice.refund}', false, false),
	('business', 'business.invoice.read', 'Read invoices', '{}', false, false),
	('business', 'business.invoice.refund', 'Refund an invoice', '{}', false, true),
	('business', 'business.marketplace.read', 'Browse the marketplace', '{}', false, false),
	('core', 'page.manage', 'Do anything to a page', '{page.create,page.delete,page.read,page.update}', false, false),
	('core', 'system.*', '', '{}', true, false),
	('core', 'system.admin', '', '{*}', true, false);
INSERT INTO lictor.catalog_roles VALUES
	('agent-fleet', 'AgentBuilder', '', 'Builds agents and skills', 'user', '{agent:create,agent:read,agent:update,authz:group:read,authz:ou:read,skill:attach,skill:create,skill:read,skill:update}', '{}', '{}', '{}', '{}', '{}', false),
	('agent-fleet', 'AgentOperator', '', 'Runs agents', 'user', '{agent:invoke,agent:read}', '{}', '{}', '{}', '{}', '{}', false),
	('agent-fleet', 'AgentViewer', '', 'Sees agents, skills and MCP servers', 'user', '{agent:read,mcp:read,skill:read}', '{}', '{}', '{}', '{}', '{}', false),
	('agent-fleet', 'OUAdmin', '', 'Everything where it is bound, but no changes to the organization, its roles or its apps', 'admin', '{*}', '{}', '{}', '{authz:app:create,authz:app:delete,authz:app:install,authz:app:update,authz:org:create,authz:org:delete,authz:org:update,authz:permission:create,authz:permission:delete,authz:permission:update,authz:role:create,authz:role:delete,authz:role:update}', '{}', '{}', false),
	('agent-fleet', 'OrgAdmin', '', 'Everything', 'admin', '{*}', '{}', '{}', '{}', '{}', '{}', false),
	('apps', 'admin', '', 'Everything', 'admin', '{*}', '{}', '{}', '{}', '{}', '{}', false),
	('apps', 'base', '', 'Nothing, until an app''s role is bound as well', 'user', '{}', '{}', '{}', '{}', '{}', '{}', false),
	('platform', 'admin', '', 'The resource and admin tiers and access, but no maintenance', 'admin', '{admin.*}', '{}', '{owner}', '{admin.maintenance.*}', '{}', '{}', false),
	('platform', 'ai_specialist', '', 'Builds and runs AI agents, but not the kill switch or approval chains', 'user', '{ai.agents.*,ai.autonomy.*,ai.missions.*,ai.skills.*,devops.read,git.read,integrations.read}', '{}', '{}', '{}', '{}', '{}', false),
	('platform', 'ci_worker', '', 'Publishes disk images from a build', 'system', '{system.platforms.publish_disk_image,system.worker.heartbeat,system.worker.register}', '{}', '{}', '{}', '{}', '{}', true),
	('platform', 'content_manager', '', 'Keeps the knowledge base', 'user', '{kb.*}', '{}', '{}', '{}', '{}', '{}', false),
	('platform', 'developer', '', 'Builds on the API and publishes apps', 'user', '{api.*,business.app.*,business.marketplace.*,kb.*,user.edit_self,webhook.*}', '{}', '{}', '{}', '{}', '{}', true),
	('platform', 'manager', '', 'Runs a team and its AI, but not the kill switch or approval chains', 'user', '{api.manage,devops.manage,git.manage,integrations.manage,page.publish,page.read,team.invite,team.manage}', '{}', '{ai_specialist,member}', '{}', '{}', '{}', false),
	('platform', 'member', '', 'Edits its own profile, reads the team''s work and keeps files', 'user', '{ai.agents.read,ai.missions.read,ai.skills.read,analytics.read,api.read,files.create,files.read,files.update,team.read,user.edit_self,webhook.read}', '{}', '{}', '{}', '{}', '{}', false),
	('platform', 'owner', '', 'The resource tier, users, roles and access', 'admin', '{admin.role.*,admin.user.*,ai.*,analytics.*,api.*,audit.*,authz:*,devops.*,files.*,git.*,integrations.*,kb.*,mcp.*,page.*,report.*,storage.*,team.*,user.*,webhook.*}', '{}', '{}', '{}', '{}', '{}', false),
	('platform', 'super_admin', '', 'Everything', 'admin', '{system.admin}', '{}', '{}', '{}', '{}', '{}', false),
	('platform', 'system_worker', '', 'The system tier, and running AI agents', 'system', '{ai.agents.execute,system.*}', '{}', '{}', '{system.admin}', '{}', '{}', false),
	('platform', 'task_worker', '', 'Runs background jobs', 'system', '{system.api.internal,system.jobs.process,system.worker.*}', '{}', '{}', '{}', '{}', '{}', false),
	('publishing', 'admin', '', 'Publishes, deletes and manages access', 'admin', '{authz:*,flow:delete,policy:delete}', '{}', '{publisher}', '{}', '{}', '{}', false),
	('publishing', 'auditor', '', 'Reads policies, flows, collections and the audit log, and runs nothing', 'user', '{authz:audit:read,collection:read,flow:read,policy:read}', '{}', '{}', '{}', '{}', '{}', false),
	('publishing', 'editor', '', 'Writes drafts, tests and collections', 'user', '{collection:create,collection:update,flow:assign,flow:create,flow:update,policy:assign,policy:create,policy:update,test:*}', '{}', '{viewer}', '{}', '{}', '{}', false),
	('publishing', 'publisher', '', 'Edits and publishes', 'user', '{flow:publish,policy:publish}', '{}', '{editor}', '{}', '{}', '{}', false),
	('publishing', 'viewer', '', 'Reads and runs policies and flows', 'user', '{collection:read,flow:read,flow:run,policy:read,policy:run}', '{}', '{}', '{}', '{}', '{}', false),
	('workspace', 'admin', '', 'Everything but changing or deleting the organization', 'admin', '{*}', '{}', '{}', '{admin:manage_tenant,authz:org:delete,authz:org:update}', '{}', '{}', false),
	('workspace', 'member', '', 'Creates and uses agents, and writes its own memories', 'user', '{agents:create,agents:use}', '{memory:write}', '{viewer}', '{}', '{}', '{}', false),
	('workspace', 'owner', '', 'Everything', 'admin', '{*}', '{}', '{}', '{}', '{}', '{}', false),
	('workspace', 'viewer', '', 'Reads conversations, and its own and the team''s memories', 'user', '{memory:read_own,memory:read_team,sessions:read}', '{}', '{}', '{}', '{}', '{}', false),
	('base', 'operator', '', '', 'user', '{doc:manage,sys.*}', '{}', '{}', '{}', '{}', '{}', false),
	('business', 'billing_admin', '', 'Looks after invoices', 'user', '{business.invoice.manage}', '{}', '{}', '{}', '{}', '{}', false),
	('core', 'root', '', '', 'admin', '{system.admin}', '{}', '{}', '{}', '{}', '{}', false),
	('core', 'worker', '', '', 'system', '{system.*}', '{}', '{}', '{}', '{}', '{}', false);
INSERT INTO lictor.catalogs VALUES
	('agent-fleet', 'OrgAdmin', NULL, '7c1c1afb-7bdb-4567-9161-c0a9797a3691'),
	('apps', 'admin', 'base', '5067352e-9444-437a-8b5e-49045167cde0'),
	('platform', 'owner', 'member', '85c886d5-7e61-45c2-816d-53ee32c2bb8a'),
	('publishing', 'admin', 'viewer', '0e756695-1df6-4198-af4a-307834bcecce'),
	('workspace', 'owner', 'viewer', '876e9978-5a78-4ece-aad1-bba54a32ccbb'),
	('base', NULL, NULL, '78d1d3f7-8ead-4ec9-9f0b-ac0068cfd619'),
	('business', NULL, NULL, 'ef56e2db-8777-41b0-8c7a-5c266b353d41'),
	('core', 'root', NULL, 'd0b039d2-3edc-48ef-937e-aeb251f7d587');
INSERT INTO lictor.collection_items VALUES
	('610bb9fa-9d79-45b3-b7a8-1b6cc3b639c1', 'set:of-a-version', 'doc:v1'),
	('7f3dc674-81c5-489e-98ff-10a094aacb96', 'collection:checkout', 'policy:pricing'),
	('7f3dc674-81c5-489e-98ff-10a094aacb96', 'collection:checkout', 'policy:refunds-draft'),
	('7f3dc674-81c5-489e-98ff-10a094aacb96', 'collection:ideas', 'policy:refunds-draft'),
	('31cd1356-c181-4e61-a61c-0d0db5c5f7e4', 'collection:mine', 'policy:draft'),
	('31cd1356-c181-4e61-a61c-0d0db5c5f7e4', 'collection:mine', 'policy:old'),
	('31cd1356-c181-4e61-a61c-0d0db5c5f7e4', 'collection:ours', 'policy:draft'),
	('31cd1356-c181-4e61-a61c-0d0db5c5f7e4', 'collection:ours', 'policy:live');
INSERT INTO lictor.compatibility VALUES
	(true, 1);
INSERT INTO lictor.delegations VALUES
	('610bb9fa-9d79-45b3-b7a8-1b6cc3b639c1', 'agent:a', 'user:op', 'operator', '3971293d-34bd-4c66-a7f0-3587a1e9c4d7', NULL, NULL, DEFAULT, true),
	('610bb9fa-9d79-45b3-b7a8-1b6cc3b639c1', 'agent:a', 'user:high', 'two', '3971293d-34bd-4c66-a7f0-3587a1e9c4d7', NULL, NULL, DEFAULT, true),
	('610bb9fa-9d79-45b3-b7a8-1b6cc3b639c1', 'agent:b', 'user:idp', 'manager', '3971293d-34bd-4c66-a7f0-3587a1e9c4d7', NULL, NULL, DEFAULT, true),
	('8f791205-a5af-44f3-b532-22aab59cb9cc', 'agent:release-notes', 'user:margaret', 'developer', '893a42d4-8bac-47da-9428-913afdcafb30', '{kb.create,kb.read}', '2090-01-01 00:00:00+00', DEFAULT, true),
	('31cd1356-c181-4e61-a61c-0d0db5c5f7e4', 'agent:helper', 'user:ann', 'author', 'c86f7978-563a-4fff-af45-af697bd4a0a6', '{policy:read}', '2090-01-01 00:00:00+00', DEFAULT, true),
	('31cd1356-c181-4e61-a61c-0d0db5c5f7e4', 'agent:second', 'agent:helper', 'author', 'c86f7978-563a-4fff-af45-af697bd4a0a6', NULL, NULL, DEFAULT, true);
INSERT INTO lictor.grants VALUES
	('152fe8cb-fba0-4b0b-b26b-a19b8d912a34', 'skill:invoice-parser', 'ou:84cbfb47-a7e0-4ec2-a5c0-50b506946217', '{skill:attach,skill:read}', NULL, DEFAULT, true, DEFAULT, DEFAULT, DEFAULT),
	('610bb9fa-9d79-45b3-b7a8-1b6cc3b639c1', 'doc:base', 'agent:c', '{*}', NULL, DEFAULT, true, DEFAULT, DEFAULT, DEFAULT),
	('31cd1356-c181-4e61-a61c-0d0db5c5f7e4', 'skill:contracts', 'group:sales', '{skill:read}', NULL, DEFAULT, true, DEFAULT, DEFAULT, DEFAULT),
	('31cd1356-c181-4e61-a61c-0d0db5c5f7e4', 'policy:secret', 'user:cat', '{policy:read}', '2030-01-01 00:00:00+00', DEFAULT, true, DEFAULT, DEFAULT, DEFAULT);
INSERT INTO lictor.group_closure VALUES
	('152fe8cb-fba0-4b0b-b26b-a19b8d912a34', 'contractors', 'contractors'),
	('152fe8cb-fba0-4b0b-b26b-a19b8d912a34', 'eng-leads', 'eng-leads'),
	('31cd1356-c181-4e61-a61c-0d0db5c5f7e4', 'sales', 'sales');
INSERT INTO lictor.groups VALUES
	('152fe8cb-fba0-4b0b-b26b-a19b8d912a34', 'eng-leads', 'ffdca079-6ab9-4d80-8bbb-082b5ced5467', '', true),
	('152fe8cb-fba0-4b0b-b26b-a19b8d912a34', 'contractors', '9a1af725-0873-402d-af47-867361737fb2', '', true),
	('31cd1356-c181-4e61-a61c-0d0db5c5f7e4', 'sales', 'c86f7978-563a-4fff-af45-af697bd4a0a6', '', true);
INSERT INTO lictor.memberships VALUES
	('152fe8cb-fba0-4b0b-b26b-a19b8d912a34', 'user:alice', 'eng-leads', true, DEFAULT, DEFAULT, DEFAULT),
	('152fe8cb-fba0-4b0b-b26b-a19b8d912a34', 'user:dave', 'contractors', true, DEFAULT, DEFAULT, DEFAULT),
	('31cd1356-c181-4e61-a61c-0d0db5c5f7e4', 'user:cat', 'sales', true, DEFAULT, DEFAULT, DEFAULT),
	('31cd1356-c181-4e61-a61c-0d0db5c5f7e4', 'user:dan', 'sales', true, DEFAULT, DEFAULT, DEFAULT);
INSERT INTO lictor.migrations VALUES
	(1, 'tables', '2026-12-20 21:39:06.349472+00', true, '\x0571358eb751eaf23d5a2039056c4e06394c1777a0fa9007930d86ab877b580d0a346f1ca93f1a46f21da5f50e7c88cf', 187828854),
	(2, 'change log', '2026-12-20 21:39:06.538537+00', true, '\x6b2aee39b866668ef76229f9f07af9f301a5a52928094ed611137bf8f5598ca82f2f12fabeaf1a6225059621f478fbbe', 18897145),
	(3, 'hierarchies', '2026-12-20 21:39:06.558182+00', true, '\xbd9c4692b3dd61eaa556879ed4f1dae2de488cd1b323f67435b69cbb55aa714ea5c89b28a6bc2b4e0b620def491e4f91', 31054411),
	(4, 'catalogs', '2026-12-20 21:39:06.589942+00', true, '\x015198df7025567e9fd089df5882213cf53502e60d95aaf1c28858e4dd8484a2ae88e0ad54f4696d59578fe18ab191f0', 7668930),
	(5, 'administration', '2026-12-20 21:39:06.598132+00', true, '\x683eb3733bc443814d639334b2d32f0bf62b5600990a0aa05dc8aff3c2a4c651005e88b1081ab53e228190ab59e3b8e8', 25826347),
	(6, 'decisions', '2026-12-20 21:39:06.624835+00', true, '\x5b5ee73fb85ea4530bc812ebd22ef254e7d69faeb62f6fa9108ce96d3d947d173f5f08095e2cfe4590e4675653ada8e4', 8526969);
INSERT INTO lictor.org_catalogs VALUES
	('152fe8cb-fba0-4b0b-b26b-a19b8d912a34', 'agent-fleet', true),
	('bde88861-38e0-4112-be1a-098829e8480d', 'workspace', true),
	('610bb9fa-9d79-45b3-b7a8-1b6cc3b639c1', 'base', true),
	('7f3dc674-81c5-489e-98ff-10a094aacb96', 'publishing', true),
	('609568b1-6b35-4d32-97dc-543da6373434', 'core', true),
	('8f791205-a5af-44f3-b532-22aab59cb9cc', 'platform', true),
	('8f791205-a5af-44f3-b532-22aab59cb9cc', 'business', true),
	('e624bffa-710b-4abb-9981-cdc06b50f891', 'apps', true);
INSERT INTO lictor.orgs VALUES
	('bde88861-38e0-4112-be1a-098829e8480d', 'contoso', 1, '5f541488-5229-4f20-83fe-093909677684', '741', '2026-12-20 21:39:07.00318+00'),
	('610bb9fa-9d79-45b3-b7a8-1b6cc3b639c1', 'edges', 1, 'd61db308-0648-4e47-b254-b42990a5b4c9', '741', '2026-12-20 21:39:07.00318+00'),
	('7f3dc674-81c5-489e-98ff-10a094aacb96', 'fabrikam', 1, '59a1b016-401e-4ad8-944b-7f1f94904cc4', '741', '2026-12-20 21:39:07.00318+00'),
	('609568b1-6b35-4d32-97dc-543da6373434', 'initech', 1, '61069966-0d24-45c2-abd4-11213eaed15c', '741', '2026-12-20 21:39:07.00318+00'),
	('8f791205-a5af-44f3-b532-22aab59cb9cc', 'northwind', 1, 'f2aa3b0c-2212-44f9-bf8d-08de32c6d4fc', '741', '2026-12-20 21:39:07.00318+00'),
	('e624bffa-710b-4abb-9981-cdc06b50f891', 'tailspin', 1, 'c513f359-06e3-4b05-816a-b2ea0ceac0b4', '741', '2026-12-20 21:39:07.00318+00'),
	('3d461e1b-16a4-465d-acb0-afeda2770b4c', 'todo', 1, '031d7307-f729-4158-987f-67cbf184170d', '741', '2026-12-20 21:39:07.00318+00'),
	('31cd1356-c181-4e61-a61c-0d0db5c5f7e4', 'umbrella', 1, '225c2924-3b22-41ca-8add-7b87b8d9d6ae', '741', '2026-12-20 21:39:07.00318+00'),
	('152fe8cb-fba0-4b0b-b26b-a19b8d912a34', 'acme', 2, 'a16cb880-04b4-488d-9ad6-5a823a236b4c', '742', '2026-12-20 21:39:07.400586+00');
INSERT INTO lictor.ou_closure VALUES
	('152fe8cb-fba0-4b0b-b26b-a19b8d912a34', '4db1ea11-1ce7-4819-a663-4143a63485e8', '4db1ea11-1ce7-4819-a663-4143a63485e8', 0),
	('152fe8cb-fba0-4b0b-b26b-a19b8d912a34', '84cbfb47-a7e0-4ec2-a5c0-50b506946217', '84cbfb47-a7e0-4ec2-a5c0-50b506946217', 0),
	('152fe8cb-fba0-4b0b-b26b-a19b8d912a34', '9a1af725-0873-402d-af47-867361737fb2', '9a1af725-0873-402d-af47-867361737fb2', 0),
	('152fe8cb-fba0-4b0b-b26b-a19b8d912a34', 'a7b5725e-2ad5-46d5-9831-846007103a22', 'a7b5725e-2ad5-46d5-9831-846007103a22', 0),
	('152fe8cb-fba0-4b0b-b26b-a19b8d912a34', 'ffdca079-6ab9-4d80-8bbb-082b5ced5467', 'ffdca079-6ab9-4d80-8bbb-082b5ced5467', 0),
	('152fe8cb-fba0-4b0b-b26b-a19b8d912a34', '4db1ea11-1ce7-4819-a663-4143a63485e8', 'ffdca079-6ab9-4d80-8bbb-082b5ced5467', 1),
	('152fe8cb-fba0-4b0b-b26b-a19b8d912a34', '84cbfb47-a7e0-4ec2-a5c0-50b506946217', '9a1af725-0873-402d-af47-867361737fb2', 1),
	('152fe8cb-fba0-4b0b-b26b-a19b8d912a34', 'a7b5725e-2ad5-46d5-9831-846007103a22', 'ffdca079-6ab9-4d80-8bbb-082b5ced5467', 1),
	('152fe8cb-fba0-4b0b-b26b-a19b8d912a34', 'ffdca079-6ab9-4d80-8bbb-082b5ced5467', '9a1af725-0873-402d-af47-867361737fb2', 1),
	('152fe8cb-fba0-4b0b-b26b-a19b8d912a34', '4db1ea11-1ce7-4819-a663-4143a63485e8', '9a1af725-0873-402d-af47-867361737fb2', 2),
	('152fe8cb-fba0-4b0b-b26b-a19b8d912a34', 'a7b5725e-2ad5-46d5-9831-846007103a22', '9a1af725-0873-402d-af47-867361737fb2', 2),
	('bde88861-38e0-4112-be1a-098829e8480d', '5fcb96a9-2aa0-4855-b156-cfa6caf6a552', '5fcb96a9-2aa0-4855-b156-cfa6caf6a552', 0),
	('610bb9fa-9d79-45b3-b7a8-1b6cc3b639c1', '0b1ef4eb-f060-4803-ad00-06678cedaaeb', '0b1ef4eb-f060-4803-ad00-06678cedaaeb', 0),
	('610bb9fa-9d79-45b3-b7a8-1b6cc3b639c1', '3971293d-34bd-4c66-a7f0-3587a1e9c4d7', '3971293d-34bd-4c66-a7f0-3587a1e9c4d7', 0),
	('610bb9fa-9d79-45b3-b7a8-1b6cc3b639c1', '5b127f38-71bd-422d-9f00-256b6ebfeb64', '5b127f38-71bd-422d-9f00-256b6ebfeb64', 0),
	('610bb9fa-9d79-45b3-b7a8-1b6cc3b639c1', '6ba7b810-9dad-11d1-80b4-00c04fd430c8', '6ba7b810-9dad-11d1-80b4-00c04fd430c8', 0),
	('610bb9fa-9d79-45b3-b7a8-1b6cc3b639c1', 'f4cdb721-37f0-417d-ab5b-c61eb16ec294', 'f4cdb721-37f0-417d-ab5b-c61eb16ec294', 0),
	('610bb9fa-9d79-45b3-b7a8-1b6cc3b639c1', '0b1ef4eb-f060-4803-ad00-06678cedaaeb', 'f4cdb721-37f0-417d-ab5b-c61eb16ec294', 1),
	('610bb9fa-9d79-45b3-b7a8-1b6cc3b639c1', '5b127f38-71bd-422d-9f00-256b6ebfeb64', '3971293d-34bd-4c66-a7f0-3587a1e9c4d7', 1),
	('610bb9fa-9d79-45b3-b7a8-1b6cc3b639c1', '6ba7b810-9dad-11d1-80b4-00c04fd430c8', '3971293d-34bd-4c66-a7f0-3587a1e9c4d7', 1),
	('610bb9fa-9d79-45b3-b7a8-1b6cc3b639c1', 'f4cdb721-37f0-417d-ab5b-c61eb16ec294', '5b127f38-71bd-422d-9f00-256b6ebfeb64', 1),
	('610bb9fa-9d79-45b3-b7a8-1b6cc3b639c1', '0b1ef4eb-f060-4803-ad00-06678cedaaeb', '5b127f38-71bd-422d-9f00-256b6ebfeb64', 2),
	('610bb9fa-9d79-45b3-b7a8-1b6cc3b639c1', 'f4cdb721-37f0-417d-ab5b-c61eb16ec294', '3971293d-34bd-4c66-a7f0-3587a1e9c4d7', 2),
	('610bb9fa-9d79-45b3-b7a8-1b6cc3b639c1', '0b1ef4eb-f060-4803-ad00-06678cedaaeb', '3971293d-34bd-4c66-a7f0-3587a1e9c4d7', 3),
	('7f3dc674-81c5-489e-98ff-10a094aacb96', '7cb33fe0-21d2-404e-817b-54ac70117113', '7cb33fe0-21d2-404e-817b-54ac70117113', 0),
	('609568b1-6b35-4d32-97dc-543da6373434', '60cf47ba-3679-4540-a88e-74ad01cb1ef7', '60cf47ba-3679-4540-a88e-74ad01cb1ef7', 0),
	('8f791205-a5af-44f3-b532-22aab59cb9cc', '893a42d4-8bac-47da-9428-913afdcafb30', '893a42d4-8bac-47da-9428-913afdcafb30', 0),
	('e624bffa-710b-4abb-9981-cdc06b50f891', '75727cf0-6320-42eb-93f2-4a026794ac9b', '75727cf0-6320-42eb-93f2-4a026794ac9b', 0),
	('3d461e1b-16a4-465d-acb0-afeda2770b4c', '82cce7bd-f562-45fa-80d1-e69ce60edeca', '82cce7bd-f562-45fa-80d1-e69ce60edeca', 0),
	('31cd1356-c181-4e61-a61c-0d0db5c5f7e4', '1ea4c33c-6617-4be8-b723-a4a18d706503', '1ea4c33c-6617-4be8-b723-a4a18d706503', 0),
	('31cd1356-c181-4e61-a61c-0d0db5c5f7e4', '420d4884-3b69-4528-8101-a82b3a71cbdc', '420d4884-3b69-4528-8101-a82b3a71cbdc', 0),
	('31cd1356-c181-4e61-a61c-0d0db5c5f7e4', 'c86f7978-563a-4fff-af45-af697bd4a0a6', 'c86f7978-563a-4fff-af45-af697bd4a0a6', 0),
	('31cd1356-c181-4e61-a61c-0d0db5c5f7e4', '1ea4c33c-6617-4be8-b723-a4a18d706503', 'c86f7978-563a-4fff-af45-af697bd4a0a6', 1),
	('31cd1356-c181-4e61-a61c-0d0db5c5f7e4', '420d4884-3b69-4528-8101-a82b3a71cbdc', 'c86f7978-563a-4fff-af45-af697bd4a0a6', 1);
INSERT INTO lictor.ous VALUES
	('152fe8cb-fba0-4b0b-b26b-a19b8d912a34', '9a1af725-0873-402d-af47-867361737fb2', NULL, NULL, DEFAULT, true),
	('152fe8cb-fba0-4b0b-b26b-a19b8d912a34', 'ffdca079-6ab9-4d80-8bbb-082b5ced5467', '9a1af725-0873-402d-af47-867361737fb2', 'engineering', DEFAULT, true),
	('152fe8cb-fba0-4b0b-b26b-a19b8d912a34', 'a7b5725e-2ad5-46d5-9831-846007103a22', 'ffdca079-6ab9-4d80-8bbb-082b5ced5467', 'platform', DEFAULT, true),
	('152fe8cb-fba0-4b0b-b26b-a19b8d912a34', '4db1ea11-1ce7-4819-a663-4143a63485e8', 'ffdca079-6ab9-4d80-8bbb-082b5ced5467', 'support', DEFAULT, true),
	('152fe8cb-fba0-4b0b-b26b-a19b8d912a34', '84cbfb47-a7e0-4ec2-a5c0-50b506946217', '9a1af725-0873-402d-af47-867361737fb2', 'accounting', DEFAULT, true),
	('bde88861-38e0-4112-be1a-098829e8480d', '5fcb96a9-2aa0-4855-b156-cfa6caf6a552', NULL, NULL, DEFAULT, true),
	('610bb9fa-9d79-45b3-b7a8-1b6cc3b639c1', '3971293d-34bd-4c66-a7f0-3587a1e9c4d7', NULL, NULL, DEFAULT, true),
	('610bb9fa-9d79-45b3-b7a8-1b6cc3b639c1', '6ba7b810-9dad-11d1-80b4-00c04fd430c8', '3971293d-34bd-4c66-a7f0-3587a1e9c4d7', 'ünïcode', DEFAULT, true),
	('610bb9fa-9d79-45b3-b7a8-1b6cc3b639c1', '5b127f38-71bd-422d-9f00-256b6ebfeb64', '3971293d-34bd-4c66-a7f0-3587a1e9c4d7', 'no', DEFAULT, true),
	('610bb9fa-9d79-45b3-b7a8-1b6cc3b639c1', 'f4cdb721-37f0-417d-ab5b-c61eb16ec294', '5b127f38-71bd-422d-9f00-256b6ebfeb64', '007', DEFAULT, true),
	('610bb9fa-9d79-45b3-b7a8-1b6cc3b639c1', '0b1ef4eb-f060-4803-ad00-06678cedaaeb', 'f4cdb721-37f0-417d-ab5b-c61eb16ec294', '1.10', DEFAULT, true),
	('7f3dc674-81c5-489e-98ff-10a094aacb96', '7cb33fe0-21d2-404e-817b-54ac70117113', NULL, NULL, DEFAULT, true),
	('609568b1-6b35-4d32-97dc-543da6373434', '60cf47ba-3679-4540-a88e-74ad01cb1ef7', NULL, NULL, DEFAULT, true),
	('8f791205-a5af-44f3-b532-22aab59cb9cc', '893a42d4-8bac-47da-9428-913afdcafb30', NULL, NULL, DEFAULT, true),
	('e624bffa-710b-4abb-9981-cdc06b50f891', '75727cf0-6320-42eb-93f2-4a026794ac9b', NULL, NULL, DEFAULT, true),
	('3d461e1b-16a4-465d-acb0-afeda2770b4c', '82cce7bd-f562-45fa-80d1-e69ce60edeca', NULL, NULL, DEFAULT, true),
	('31cd1356-c181-4e61-a61c-0d0db5c5f7e4', 'c86f7978-563a-4fff-af45-af697bd4a0a6', NULL, NULL, DEFAULT, true),
	('31cd1356-c181-4e61-a61c-0d0db5c5f7e4', '1ea4c33c-6617-4be8-b723-a4a18d706503', 'c86f7978-563a-4fff-af45-af697bd4a0a6', 'legal', DEFAULT, true),
	('31cd1356-c181-4e61-a61c-0d0db5c5f7e4', '420d4884-3b69-4528-8101-a82b3a71cbdc', 'c86f7978-563a-4fff-af45-af697bd4a0a6', 'sales', DEFAULT, true);
INSERT INTO lictor.permissions VALUES
	('610bb9fa-9d79-45b3-b7a8-1b6cc3b639c1', 'doc:manage', '', '{doc:delete}', false, true),
	('609568b1-6b35-4d32-97dc-543da6373434', 'report.export', '', '{}', false, true),
	('e624bffa-710b-4abb-9981-cdc06b50f891', 'app:crm:*', 'The CRM app', '{}', false, true);
INSERT INTO lictor.principals VALUES
	('152fe8cb-fba0-4b0b-b26b-a19b8d912a34', 'user:root', '9a1af725-0873-402d-af47-867361737fb2', false, '{}', true),
	('152fe8cb-fba0-4b0b-b26b-a19b8d912a34', 'user:alice', 'ffdca079-6ab9-4d80-8bbb-082b5ced5467', false, '{}', true),
	('152fe8cb-fba0-4b0b-b26b-a19b8d912a34', 'user:bob', '84cbfb47-a7e0-4ec2-a5c0-50b506946217', false, '{}', true),
	('152fe8cb-fba0-4b0b-b26b-a19b8d912a34', 'user:carol', 'a7b5725e-2ad5-46d5-9831-846007103a22', false, '{}', true),
	('152fe8cb-fba0-4b0b-b26b-a19b8d912a34', 'user:dave', 'a7b5725e-2ad5-46d5-9831-846007103a22', false, '{}', true),
	('152fe8cb-fba0-4b0b-b26b-a19b8d912a34', 'agent:triage', '4db1ea11-1ce7-4819-a663-4143a63485e8', false, '{}', true),
	('bde88861-38e0-4112-be1a-098829e8480d', 'user:olivia', '5fcb96a9-2aa0-4855-b156-cfa6caf6a552', false, '{}', true),
	('610bb9fa-9d79-45b3-b7a8-1b6cc3b639c1', 'user:op', '3971293d-34bd-4c66-a7f0-3587a1e9c4d7', false, '{}', true),
	('610bb9fa-9d79-45b3-b7a8-1b6cc3b639c1', 'user:heir', '3971293d-34bd-4c66-a7f0-3587a1e9c4d7', false, '{}', true),
	('610bb9fa-9d79-45b3-b7a8-1b6cc3b639c1', 'user:low', '3971293d-34bd-4c66-a7f0-3587a1e9c4d7', false, '{}', true),
	('610bb9fa-9d79-45b3-b7a8-1b6cc3b639c1', 'user:high', '3971293d-34bd-4c66-a7f0-3587a1e9c4d7', false, '{}', true),
	('610bb9fa-9d79-45b3-b7a8-1b6cc3b639c1', 'user:both', '3971293d-34bd-4c66-a7f0-3587a1e9c4d7', false, '{}', true),
	('610bb9fa-9d79-45b3-b7a8-1b6cc3b639c1', 'user:idp', '3971293d-34bd-4c66-a7f0-3587a1e9c4d7', false, '{}', true),
	('610bb9fa-9d79-45b3-b7a8-1b6cc3b639c1', 'user:banned', '3971293d-34bd-4c66-a7f0-3587a1e9c4d7', false, '{}', true),
	('610bb9fa-9d79-45b3-b7a8-1b6cc3b639c1', 'user:o''brien "x" \ %', '3971293d-34bd-4c66-a7f0-3587a1e9c4d7', false, '{}', true),
	('610bb9fa-9d79-45b3-b7a8-1b6cc3b639c1', 'agent:a', '3971293d-34bd-4c66-a7f0-3587a1e9c4d7', false, '{}', true),
	('610bb9fa-9d79-45b3-b7a8-1b6cc3b639c1', 'agent:b', '3971293d-34bd-4c66-a7f0-3587a1e9c4d7', false, '{}', true),
	('610bb9fa-9d79-45b3-b7a8-1b6cc3b639c1', 'agent:c', '3971293d-34bd-4c66-a7f0-3587a1e9c4d7', false, '{}', true),
	('7f3dc674-81c5-489e-98ff-10a094aacb96', 'user:amir', '7cb33fe0-21d2-404e-817b-54ac70117113', false, '{}', true),
	('7f3dc674-81c5-489e-98ff-10a094aacb96', 'user:eve', '7cb33fe0-21d2-404e-817b-54ac70117113', false, '{}', true),
	('7f3dc674-81c5-489e-98ff-10a094aacb96', 'user:pat', '7cb33fe0-21d2-404e-817b-54ac70117113', false, '{}', true),
	('7f3dc674-81c5-489e-98ff-10a094aacb96', 'user:vic', '7cb33fe0-21d2-404e-817b-54ac70117113', false, '{}', true),
	('7f3dc674-81c5-489e-98ff-10a094aacb96', 'user:audrey', '7cb33fe0-21d2-404e-817b-54ac70117113', false, '{}', true),
	('609568b1-6b35-4d32-97dc-543da6373434', 'user:crm', '60cf47ba-3679-4540-a88e-74ad01cb1ef7', false, '{}', true),
	('609568b1-6b35-4d32-97dc-543da6373434', 'user:lead', '60cf47ba-3679-4540-a88e-74ad01cb1ef7', false, '{}', true),
	('609568b1-6b35-4d32-97dc-543da6373434', 'user:admin', '60cf47ba-3679-4540-a88e-74ad01cb1ef7', false, '{}', true),
	('609568b1-6b35-4d32-97dc-543da6373434', 'user:both', '60cf47ba-3679-4540-a88e-74ad01cb1ef7', false, '{}', true),
	('609568b1-6b35-4d32-97dc-543da6373434', 'user:data', '60cf47ba-3679-4540-a88e-74ad01cb1ef7', false, '{}', true),
	('609568b1-6b35-4d32-97dc-543da6373434', 'user:rich', '60cf47ba-3679-4540-a88e-74ad01cb1ef7', false, '{}', true),
	('609568b1-6b35-4d32-97dc-543da6373434', 'user:web', '60cf47ba-3679-4540-a88e-74ad01cb1ef7', false, '{}', true),
	('609568b1-6b35-4d32-97dc-543da6373434', 'user:root', '60cf47ba-3679-4540-a88e-74ad01cb1ef7', false, '{}', true),
	('609568b1-6b35-4d32-97dc-543da6373434', 'service:worker', '60cf47ba-3679-4540-a88e-74ad01cb1ef7', false, '{}', true),
	('8f791205-a5af-44f3-b532-22aab59cb9cc', 'user:nancy', '893a42d4-8bac-47da-9428-913afdcafb30', false, '{}', true),
	('8f791205-a5af-44f3-b532-22aab59cb9cc', 'user:andrew', '893a42d4-8bac-47da-9428-913afdcafb30', false, '{}', true),
	('8f791205-a5af-44f3-b532-22aab59cb9cc', 'user:janet', '893a42d4-8bac-47da-9428-913afdcafb30', false, '{}', true),
	('8f791205-a5af-44f3-b532-22aab59cb9cc', 'user:margaret', '893a42d4-8bac-47da-9428-913afdcafb30', false, '{}', true),
	('8f791205-a5af-44f3-b532-22aab59cb9cc', 'user:steven', '893a42d4-8bac-47da-9428-913afdcafb30', false, '{}', true),
	('8f791205-a5af-44f3-b532-22aab59cb9cc', 'user:laura', '893a42d4-8bac-47da-9428-913afdcafb30', false, '{}', true),
	('8f791205-a5af-44f3-b532-22aab59cb9cc', 'agent:release-notes', '893a42d4-8bac-47da-9428-913afdcafb30', false, '{}', true),
	('8f791205-a5af-44f3-b532-22aab59cb9cc', 'service:ci', '893a42d4-8bac-47da-9428-913afdcafb30', false, '{}', true),
	('8f791205-a5af-44f3-b532-22aab59cb9cc', 'service:worker', '893a42d4-8bac-47da-9428-913afdcafb30', false, '{}', true),
	('e624bffa-710b-4abb-9981-cdc06b50f891', 'user:ada', '75727cf0-6320-42eb-93f2-4a026794ac9b', false, '{}', true),
	('e624bffa-710b-4abb-9981-cdc06b50f891', 'user:sal', '75727cf0-6320-42eb-93f2-4a026794ac9b', false, '{}', true),
	('e624bffa-710b-4abb-9981-cdc06b50f891', 'user:nia', '75727cf0-6320-42eb-93f2-4a026794ac9b', false, '{}', true),
	('e624bffa-710b-4abb-9981-cdc06b50f891', 'agent:crm', '75727cf0-6320-42eb-93f2-4a026794ac9b', false, '{}', true),
	('e624bffa-710b-4abb-9981-cdc06b50f891', 'service:mailer', '75727cf0-6320-42eb-93f2-4a026794ac9b', false, '{}', true),
	('3d461e1b-16a4-465d-acb0-afeda2770b4c', 'user:ann@example.com', '82cce7bd-f562-45fa-80d1-e69ce60edeca', false, '{user:00u1a}', true),
	('3d461e1b-16a4-465d-acb0-afeda2770b4c', 'user:bob@example.com', '82cce7bd-f562-45fa-80d1-e69ce60edeca', false, '{user:00u2b}', true),
	('3d461e1b-16a4-465d-acb0-afeda2770b4c', 'user:cy@example.com', '82cce7bd-f562-45fa-80d1-e69ce60edeca', false, '{user:00u3c}', true),
	('31cd1356-c181-4e61-a61c-0d0db5c5f7e4', 'user:ann', 'c86f7978-563a-4fff-af45-af697bd4a0a6', false, '{}', true),
	('31cd1356-c181-4e61-a61c-0d0db5c5f7e4', 'user:ben', 'c86f7978-563a-4fff-af45-af697bd4a0a6', false, '{}', true),
	('31cd1356-c181-4e61-a61c-0d0db5c5f7e4', 'user:cat', 'c86f7978-563a-4fff-af45-af697bd4a0a6', false, '{}', true),
	('31cd1356-c181-4e61-a61c-0d0db5c5f7e4', 'user:dan', 'c86f7978-563a-4fff-af45-af697bd4a0a6', false, '{}', true),
	('31cd1356-c181-4e61-a61c-0d0db5c5f7e4', 'agent:helper', 'c86f7978-563a-4fff-af45-af697bd4a0a6', false, '{}', true),
	('31cd1356-c181-4e61-a61c-0d0db5c5f7e4', 'agent:second', 'c86f7978-563a-4fff-af45-af697bd4a0a6', false, '{}', true);
INSERT INTO lictor.resources VALUES
	('152fe8cb-fba0-4b0b-b26b-a19b8d912a34', 'skill:invoice-parser', NULL, 'a7b5725e-2ad5-46d5-9831-846007103a22', 'user:carol', 'org', NULL, false, true),
	('610bb9fa-9d79-45b3-b7a8-1b6cc3b639c1', 'doc:base', NULL, '3971293d-34bd-4c66-a7f0-3587a1e9c4d7', NULL, 'org', NULL, false, true),
	('610bb9fa-9d79-45b3-b7a8-1b6cc3b639c1', 'doc:v1', 'doc:base', NULL, NULL, NULL, NULL, false, true),
	('610bb9fa-9d79-45b3-b7a8-1b6cc3b639c1', 'set:of-a-version', NULL, '3971293d-34bd-4c66-a7f0-3587a1e9c4d7', NULL, NULL, '{doc:v1}', false, true),
	('610bb9fa-9d79-45b3-b7a8-1b6cc3b639c1', 'set:empty', NULL, '3971293d-34bd-4c66-a7f0-3587a1e9c4d7', NULL, NULL, '{}', false, true),
	('7f3dc674-81c5-489e-98ff-10a094aacb96', 'policy:refunds-draft', NULL, '7cb33fe0-21d2-404e-817b-54ac70117113', 'user:eve', 'unlisted', NULL, false, true),
	('7f3dc674-81c5-489e-98ff-10a094aacb96', 'policy:pricing', NULL, '7cb33fe0-21d2-404e-817b-54ac70117113', 'user:pat', 'org', NULL, false, true),
	('7f3dc674-81c5-489e-98ff-10a094aacb96', 'policy:pricing@2', 'policy:pricing', NULL, NULL, NULL, NULL, false, true),
	('7f3dc674-81c5-489e-98ff-10a094aacb96', 'policy:legacy', NULL, '7cb33fe0-21d2-404e-817b-54ac70117113', 'user:pat', 'org', NULL, true, true),
	('7f3dc674-81c5-489e-98ff-10a094aacb96', 'policy:legacy@1', 'policy:legacy', NULL, NULL, NULL, NULL, false, true),
	('7f3dc674-81c5-489e-98ff-10a094aacb96', 'collection:checkout', NULL, '7cb33fe0-21d2-404e-817b-54ac70117113', 'user:pat', NULL, '{policy:pricing,policy:refunds-draft}', false, true),
	('7f3dc674-81c5-489e-98ff-10a094aacb96', 'collection:ideas', NULL, '7cb33fe0-21d2-404e-817b-54ac70117113', 'user:eve', NULL, '{policy:refunds-draft}', false, true),
	('31cd1356-c181-4e61-a61c-0d0db5c5f7e4', 'policy:draft', NULL, 'c86f7978-563a-4fff-af45-af697bd4a0a6', 'user:ann', 'unlisted', NULL, false, true),
	('31cd1356-c181-4e61-a61c-0d0db5c5f7e4', 'policy:secret', NULL, 'c86f7978-563a-4fff-af45-af697bd4a0a6', 'user:ann', 'private', NULL, false, true),
	('31cd1356-c181-4e61-a61c-0d0db5c5f7e4', 'policy:live', NULL, 'c86f7978-563a-4fff-af45-af697bd4a0a6', 'user:ann', 'org', NULL, false, true),
	('31cd1356-c181-4e61-a61c-0d0db5c5f7e4', 'policy:live-v2', 'policy:live', NULL, NULL, NULL, NULL, false, true),
	('31cd1356-c181-4e61-a61c-0d0db5c5f7e4', 'policy:old', NULL, 'c86f7978-563a-4fff-af45-af697bd4a0a6', 'user:ann', 'org', NULL, true, true),
	('31cd1356-c181-4e61-a61c-0d0db5c5f7e4', 'policy:old-v1', 'policy:old', NULL, NULL, NULL, NULL, false, true),
	('31cd1356-c181-4e61-a61c-0d0db5c5f7e4', 'policy:quota', NULL, '420d4884-3b69-4528-8101-a82b3a71cbdc', NULL, 'org', NULL, false, true),
	('31cd1356-c181-4e61-a61c-0d0db5c5f7e4', 'collection:mine', NULL, 'c86f7978-563a-4fff-af45-af697bd4a0a6', 'user:ann', NULL, '{policy:draft,policy:old}', false, true),
	('31cd1356-c181-4e61-a61c-0d0db5c5f7e4', 'collection:ours', NULL, 'c86f7978-563a-4fff-af45-af697bd4a0a6', 'user:ann', NULL, '{policy:draft,policy:live}', false, true),
	('31cd1356-c181-4e61-a61c-0d0db5c5f7e4', 'skill:contracts', NULL, '1ea4c33c-6617-4be8-b723-a4a18d706503', NULL, 'org', NULL, false, true);
INSERT INTO lictor.retention VALUES
	(true, 1000, '01:00:00');
INSERT INTO lictor.revisions VALUES
	('152fe8cb-fba0-4b0b-b26b-a19b8d912a34', 1, '53061d27-8e8e-4449-b930-dec4a2a540c3', '2026-12-20 21:39:06.760784+00', NULL),
	('bde88861-38e0-4112-be1a-098829e8480d', 1, 'ea253908-1a1f-4dfc-8604-d7e9433039af', '2026-12-20 21:39:07.00318+00', NULL),
	('610bb9fa-9d79-45b3-b7a8-1b6cc3b639c1', 1, '46c6e064-34e8-48a5-af92-9747e07e38ec', '2026-12-20 21:39:07.00318+00', NULL),
	('7f3dc674-81c5-489e-98ff-10a094aacb96', 1, '5b1cc5bf-f023-490b-9565-fd256af013a8', '2026-12-20 21:39:07.00318+00', NULL),
	('609568b1-6b35-4d32-97dc-543da6373434', 1, '55120ad8-05be-42d6-abb5-79ce9a7ab516', '2026-12-20 21:39:07.00318+00', NULL),
	('8f791205-a5af-44f3-b532-22aab59cb9cc', 1, 'aaa7847a-0f4b-4a4e-8919-ca1e66cda983', '2026-12-20 21:39:07.00318+00', NULL),
	('e624bffa-710b-4abb-9981-cdc06b50f891', 1, '6d4a6103-43e2-4e6a-a698-410dbdd8ff53', '2026-12-20 21:39:07.00318+00', NULL),
	('3d461e1b-16a4-465d-acb0-afeda2770b4c', 1, '567bb3c5-b977-4249-921e-cc5ffcdcc16b', '2026-12-20 21:39:07.00318+00', NULL),
	('31cd1356-c181-4e61-a61c-0d0db5c5f7e4', 1, '4f750450-bde4-465b-89e1-f4813f830d3a', '2026-12-20 21:39:07.00318+00', NULL),
	('152fe8cb-fba0-4b0b-b26b-a19b8d912a34', 2, '48781d67-7103-4a2a-80c3-aaad0d1a2202', '2026-12-20 21:39:07.400586+00', 0);
INSERT INTO lictor.role_parents VALUES
	('bde88861-38e0-4112-be1a-098829e8480d', 'analyst', 'member'),
	('610bb9fa-9d79-45b3-b7a8-1b6cc3b639c1', 'both', 'ten'),
	('610bb9fa-9d79-45b3-b7a8-1b6cc3b639c1', 'two', 'ten'),
	('610bb9fa-9d79-45b3-b7a8-1b6cc3b639c1', 'both', 'two'),
	('610bb9fa-9d79-45b3-b7a8-1b6cc3b639c1', 'heir', 'operator'),
	('609568b1-6b35-4d32-97dc-543da6373434', 'commenter', 'reader'),
	('609568b1-6b35-4d32-97dc-543da6373434', 'editor', 'reader'),
	('609568b1-6b35-4d32-97dc-543da6373434', 'lead', 'commenter'),
	('609568b1-6b35-4d32-97dc-543da6373434', 'lead', 'editor'),
	('3d461e1b-16a4-465d-acb0-afeda2770b4c', 'evil_genius', 'editor'),
	('3d461e1b-16a4-465d-acb0-afeda2770b4c', 'admin', 'editor'),
	('3d461e1b-16a4-465d-acb0-afeda2770b4c', 'editor', 'viewer');
INSERT INTO lictor.roles VALUES
	('152fe8cb-fba0-4b0b-b26b-a19b8d912a34', 'AgentBuilder', 'agent-fleet', '', '', 'user', '{}', '{}', '{}', '{}', '{}', '{}', false),
	('152fe8cb-fba0-4b0b-b26b-a19b8d912a34', 'AgentOperator', 'agent-fleet', '', '', 'user', '{}', '{}', '{}', '{}', '{}', '{}', false),
	('152fe8cb-fba0-4b0b-b26b-a19b8d912a34', 'AgentViewer', 'agent-fleet', '', '', 'user', '{}', '{}', '{}', '{}', '{}', '{}', false),
	('152fe8cb-fba0-4b0b-b26b-a19b8d912a34', 'OUAdmin', 'agent-fleet', '', '', 'user', '{}', '{}', '{}', '{}', '{}', '{}', false),
	('152fe8cb-fba0-4b0b-b26b-a19b8d912a34', 'OrgAdmin', 'agent-fleet', '', '', 'user', '{}', '{}', '{}', '{}', '{}', '{}', false),
	('bde88861-38e0-4112-be1a-098829e8480d', 'admin', 'workspace', '', '', 'user', '{}', '{}', '{}', '{}', '{}', '{}', false),
	('bde88861-38e0-4112-be1a-098829e8480d', 'member', 'workspace', '', '', 'user', '{}', '{}', '{}', '{}', '{}', '{}', false),
	('bde88861-38e0-4112-be1a-098829e8480d', 'owner', 'workspace', '', '', 'user', '{}', '{}', '{}', '{}', '{}', '{}', false),
	('bde88861-38e0-4112-be1a-098829e8480d', 'viewer', 'workspace', '', '', 'user', '{}', '{}', '{}', '{}', '{}', '{}', false),
	('bde88861-38e0-4112-be1a-098829e8480d', 'analyst', NULL, '', 'A member with the data tools, one template and a budget', 'user', '{template:data-analyst,tool:*}', '{}', '{member}', '{}', '{tool:bash,tool:write_file}', '{"monthly_usd": 100.0, "per_request_usd": 2.0}', true),
	('610bb9fa-9d79-45b3-b7a8-1b6cc3b639c1', 'operator', 'base', '', '', 'user', '{}', '{}', '{}', '{}', '{}', '{}', false),
	('610bb9fa-9d79-45b3-b7a8-1b6cc3b639c1', 'heir', NULL, '', '', 'user', '{}', '{}', '{operator}', '{}', '{}', '{}', true),
	('610bb9fa-9d79-45b3-b7a8-1b6cc3b639c1', 'manager', NULL, '', '', 'user', '{doc:manage}', '{}', '{}', '{}', '{}', '{}', true),
	('610bb9fa-9d79-45b3-b7a8-1b6cc3b639c1', 'everything', NULL, '', '', 'user', '{*}', '{}', '{}', '{}', '{}', '{}', true),
	('610bb9fa-9d79-45b3-b7a8-1b6cc3b639c1', 'ten', NULL, '', '', 'user', '{spend}', '{}', '{}', '{}', '{}', '{"usd": 10.0}', true),
	('610bb9fa-9d79-45b3-b7a8-1b6cc3b639c1', 'two', NULL, '', '', 'user', '{}', '{}', '{ten}', '{}', '{}', '{"usd": 2.0}', true),
	('610bb9fa-9d79-45b3-b7a8-1b6cc3b639c1', 'both', NULL, '', '', 'user', '{}', '{}', '{ten,two}', '{}', '{}', '{}', true),
	('7f3dc674-81c5-489e-98ff-10a094aacb96', 'admin', 'publishing', '', '', 'user', '{}', '{}', '{}', '{}', '{}', '{}', false),
	('7f3dc674-81c5-489e-98ff-10a094aacb96', 'auditor', 'publishing', '', '', 'user', '{}', '{}', '{}', '{}', '{}', '{}', false),
	('7f3dc674-81c5-489e-98ff-10a094aacb96', 'editor', 'publishing', '', '', 'user', '{}', '{}', '{}', '{}', '{}', '{}', false),
	('7f3dc674-81c5-489e-98ff-10a094aacb96', 'publisher', 'publishing', '', '', 'user', '{}', '{}', '{}', '{}', '{}', '{}', false),
	('7f3dc674-81c5-489e-98ff-10a094aacb96', 'viewer', 'publishing', '', '', 'user', '{}', '{}', '{}', '{}', '{}', '{}', false),
	('609568b1-6b35-4d32-97dc-543da6373434', 'root', 'core', '', '', 'user', '{}', '{}', '{}', '{}', '{}', '{}', false),
	('609568b1-6b35-4d32-97dc-543da6373434', 'worker', 'core', '', '', 'user', '{}', '{}', '{}', '{}', '{}', '{}', false),
	('609568b1-6b35-4d32-97dc-543da6373434', 'crm', NULL, 'CRM', 'The whole CRM app', 'user', '{app:crm:*}', '{}', '{}', '{}', '{}', '{}', true),
	('609568b1-6b35-4d32-97dc-543da6373434', 'reader', NULL, '', '', 'user', '{doc:read}', '{}', '{}', '{}', '{}', '{}', true),
	('609568b1-6b35-4d32-97dc-543da6373434', 'editor', NULL, '', '', 'user', '{doc:write}', '{}', '{reader}', '{}', '{}', '{}', true),
	('609568b1-6b35-4d32-97dc-543da6373434', 'commenter', NULL, '', '', 'user', '{doc:comment}', '{}', '{reader}', '{}', '{}', '{}', true),
	('609568b1-6b35-4d32-97dc-543da6373434', 'lead', NULL, '', '', 'user', '{}', '{}', '{commenter,editor}', '{}', '{}', '{}', true),
	('609568b1-6b35-4d32-97dc-543da6373434', 'admin', NULL, '', '', 'user', '{*}', '{}', '{}', '{tenant:*}', '{}', '{}', true),
	('609568b1-6b35-4d32-97dc-543da6373434', 'tenant-keeper', NULL, '', '', 'user', '{tenant:manage}', '{}', '{}', '{}', '{}', '{}', true),
	('609568b1-6b35-4d32-97dc-543da6373434', 'data-team', NULL, '', '', 'user', '{tool:*}', '{}', '{}', '{}', '{tool:bash}', '{"monthly_usd": 100.0, "per_request_usd": 2.0}', true),
	('609568b1-6b35-4d32-97dc-543da6373434', 'big-spender', NULL, '', '', 'user', '{tool:bash}', '{}', '{}', '{}', '{}', '{"per_request_usd": 10.0}', true),
	('609568b1-6b35-4d32-97dc-543da6373434', 'webmaster', NULL, '', '', 'user', '{page.manage}', '{}', '{}', '{}', '{}', '{}', true),
	('8f791205-a5af-44f3-b532-22aab59cb9cc', 'admin', 'platform', '', '', 'user', '{}', '{}', '{}', '{}', '{}', '{}', false),
	('8f791205-a5af-44f3-b532-22aab59cb9cc', 'ai_specialist', 'platform', '', '', 'user', '{}', '{}', '{}', '{}', '{}', '{}', false),
	('8f791205-a5af-44f3-b532-22aab59cb9cc', 'ci_worker', 'platform', '', '', 'user', '{}', '{}', '{}', '{}', '{}', '{}', false),
	('8f791205-a5af-44f3-b532-22aab59cb9cc', 'content_manager', 'platform', '', '', 'user', '{}', '{}', '{}', '{}', '{}', '{}', false),
	('8f791205-a5af-44f3-b532-22aab59cb9cc', 'developer', 'platform', '', '', 'user', '{}', '{}', '{}', '{}', '{}', '{}', false),
	('8f791205-a5af-44f3-b532-22aab59cb9cc', 'manager', 'platform', '', '', 'user', '{}', '{}', '{}', '{}', '{}', '{}', false),
	('8f791205-a5af-44f3-b532-22aab59cb9cc', 'member', 'platform', '', '', 'user', '{}', '{}', '{}', '{}', '{}', '{}', false),
	('8f791205-a5af-44f3-b532-22aab59cb9cc', 'owner', 'platform', '', '', 'user', '{}', '{}', '{}', '{}', '{}', '{}', false),
	('8f791205-a5af-44f3-b532-22aab59cb9cc', 'super_admin', 'platform', '', '', 'user', '{}', '{}', '{}', '{}', '{}', '{}', false),
	('8f791205-a5af-44f3-b532-22aab59cb9cc', 'system_worker', 'platform', '', '', 'user', '{}', '{}', '{}', '{}', '{}', '{}', false),
	('8f791205-a5af-44f3-b532-22aab59cb9cc', 'task_worker', 'platform', '', '', 'user', '{}', '{}', '{}', '{}', '{}', '{}', false),
	('8f791205-a5af-44f3-b532-22aab59cb9cc', 'billing_admin', 'business', '', '', 'user', '{}', '{}', '{}', '{}', '{}', '{}', false),
	('8f791205-a5af-44f3-b532-22aab59cb9cc', 'report_reader', NULL, '', 'Reads and exports reports', 'user', '{report.export,report.read}', '{}', '{}', '{}', '{}', '{}', true),
	('e624bffa-710b-4abb-9981-cdc06b50f891', 'admin', 'apps', '', '', 'user', '{}', '{}', '{}', '{}', '{}', '{}', false),
	('e624bffa-710b-4abb-9981-cdc06b50f891', 'base', 'apps', '', '', 'user', '{}', '{}', '{}', '{}', '{}', '{}', false),
	('e624bffa-710b-4abb-9981-cdc06b50f891', 'crm-user', NULL, '', '', 'user', '{app:crm:contacts.*,app:crm:invoke}', '{}', '{}', '{}', '{}', '{}', true),
	('e624bffa-710b-4abb-9981-cdc06b50f891', 'crm-agent', NULL, '', '', 'user', '{app:crm:contacts.read}', '{}', '{}', '{}', '{}', '{}', true),
	('e624bffa-710b-4abb-9981-cdc06b50f891', 'app-maker', NULL, '', '', 'user', '{platform:apps.create}', '{}', '{}', '{}', '{}', '{}', true),
	('e624bffa-710b-4abb-9981-cdc06b50f891', 'mail', NULL, '', '', 'user', '{integration:gmail:send}', '{}', '{}', '{}', '{}', '{}', true),
	('3d461e1b-16a4-465d-acb0-afeda2770b4c', 'viewer', NULL, '', '', 'user', '{GET,can_read_todos,can_read_user}', '{}', '{}', '{}', '{}', '{}', true),
	('3d461e1b-16a4-465d-acb0-afeda2770b4c', 'editor', NULL, '', '', 'user', '{DELETE,POST,PUT,can_create_todo}', '{can_delete_todo,can_update_todo}', '{viewer}', '{}', '{}', '{}', true),
	('3d461e1b-16a4-465d-acb0-afeda2770b4c', 'admin', NULL, '', '', 'user', '{can_delete_todo}', '{}', '{editor}', '{}', '{}', '{}', true),
	('3d461e1b-16a4-465d-acb0-afeda2770b4c', 'evil_genius', NULL, '', '', 'user', '{can_update_todo}', '{}', '{editor}', '{}', '{}', '{}', true),
	('31cd1356-c181-4e61-a61c-0d0db5c5f7e4', 'author', NULL, '', '', 'user', '{collection:read,policy:read,policy:run}', '{policy:update}', '{}', '{}', '{}', '{}', true),
	('31cd1356-c181-4e61-a61c-0d0db5c5f7e4', 'skill-user', NULL, '', '', 'user', '{skill:read}', '{}', '{}', '{}', '{}', '{}', true);
INSERT INTO lictor.settings VALUES
	('bde88861-38e0-4112-be1a-098829e8480d', NULL, NULL, false, '5fcb96a9-2aa0-4855-b156-cfa6caf6a552', true),
	('8f791205-a5af-44f3-b532-22aab59cb9cc', NULL, NULL, true, NULL, true);
SELECT pg_catalog.setval('lictor.audit_id_seq', 20, true);
ALTER TABLE ONLY lictor.aliases
    ADD CONSTRAINT aliases_pkey PRIMARY KEY (org_id, alias) DEFERRABLE;
ALTER TABLE ONLY lictor.api_keys
    ADD CONSTRAINT api_keys_hash_key UNIQUE (hash);
ALTER TABLE ONLY lictor.api_keys
    ADD CONSTRAINT api_keys_pkey PRIMARY KEY (org_id, id);
ALTER TABLE ONLY lictor.apps
    ADD CONSTRAINT apps_pkey PRIMARY KEY (org_id, id);
ALTER TABLE ONLY lictor.audit
    ADD CONSTRAINT audit_pkey PRIMARY KEY (id);
ALTER TABLE ONLY lictor.bindings
    ADD CONSTRAINT bindings_key UNIQUE NULLS NOT DISTINCT (org_id, holder, role, scope, effect, expires);
ALTER TABLE ONLY lictor.bound_roles
    ADD CONSTRAINT bound_roles_pkey PRIMARY KEY (org_id, role);
ALTER TABLE ONLY lictor.catalog_permissions
    ADD CONSTRAINT catalog_permissions_pkey PRIMARY KEY (catalog, key);
ALTER TABLE ONLY lictor.catalog_roles
    ADD CONSTRAINT catalog_roles_pkey PRIMARY KEY (catalog, name);
ALTER TABLE ONLY lictor.catalogs
    ADD CONSTRAINT catalogs_pkey PRIMARY KEY (name);
ALTER TABLE ONLY lictor.changes
    ADD CONSTRAINT changes_pkey PRIMARY KEY (org_id, revision, topic, subject);
ALTER TABLE ONLY lictor.collection_items
    ADD CONSTRAINT collection_items_pkey PRIMARY KEY (org_id, collection, item);
ALTER TABLE ONLY lictor.compatibility
    ADD CONSTRAINT compatibility_pkey PRIMARY KEY (only_row);
ALTER TABLE ONLY lictor.database_roles
    ADD CONSTRAINT database_roles_pkey PRIMARY KEY (name, duty);
ALTER TABLE ONLY lictor.delegations
    ADD CONSTRAINT delegations_key UNIQUE NULLS NOT DISTINCT (org_id, to_principal, from_principal, role, scope, digest, expires);
ALTER TABLE ONLY lictor.grants
    ADD CONSTRAINT grants_key UNIQUE NULLS NOT DISTINCT (org_id, resource, holder, digest, expires);
ALTER TABLE ONLY lictor.group_closure
    ADD CONSTRAINT group_closure_pkey PRIMARY KEY (org_id, descendant, ancestor);
ALTER TABLE ONLY lictor.groups
    ADD CONSTRAINT groups_pkey PRIMARY KEY (org_id, name);
ALTER TABLE ONLY lictor.memberships
    ADD CONSTRAINT memberships_pkey PRIMARY KEY (org_id, holder, group_name);
ALTER TABLE ONLY lictor.migrations
    ADD CONSTRAINT migrations_pkey PRIMARY KEY (version);
ALTER TABLE ONLY lictor.ous
    ADD CONSTRAINT one_ou_for_each_path UNIQUE NULLS NOT DISTINCT (parent, org_id, folded_name) DEFERRABLE;
ALTER TABLE ONLY lictor.org_catalogs
    ADD CONSTRAINT org_catalogs_pkey PRIMARY KEY (org_id, catalog);
ALTER TABLE ONLY lictor.orgs
    ADD CONSTRAINT orgs_pkey PRIMARY KEY (id);
ALTER TABLE ONLY lictor.ou_closure
    ADD CONSTRAINT ou_closure_pkey PRIMARY KEY (org_id, descendant, ancestor);
ALTER TABLE ONLY lictor.ous
    ADD CONSTRAINT ous_pkey PRIMARY KEY (org_id, id);
ALTER TABLE ONLY lictor.permissions
    ADD CONSTRAINT permissions_pkey PRIMARY KEY (org_id, key);
ALTER TABLE ONLY lictor.principals
    ADD CONSTRAINT principals_pkey PRIMARY KEY (org_id, id);
ALTER TABLE ONLY lictor.resources
    ADD CONSTRAINT resources_pkey PRIMARY KEY (org_id, id);
ALTER TABLE ONLY lictor.retention
    ADD CONSTRAINT retention_pkey PRIMARY KEY (only_row);
ALTER TABLE ONLY lictor.revisions
    ADD CONSTRAINT revisions_pkey PRIMARY KEY (org_id, revision);
ALTER TABLE ONLY lictor.role_parents
    ADD CONSTRAINT role_parents_pkey PRIMARY KEY (org_id, role, parent);
ALTER TABLE ONLY lictor.roles
    ADD CONSTRAINT roles_pkey PRIMARY KEY (org_id, name);
ALTER TABLE ONLY lictor.settings
    ADD CONSTRAINT settings_pkey PRIMARY KEY (org_id);
CREATE INDEX aliases_principal_org_id_idx ON lictor.aliases USING btree (principal, org_id);
CREATE INDEX api_keys_principal_org_id_idx ON lictor.api_keys USING btree (principal, org_id);
CREATE INDEX audit_fold_id_idx ON lictor.audit USING btree (lictor.fold(org), id);
CREATE INDEX bindings_holder_group_org_id_idx ON lictor.bindings USING btree (holder_group, org_id) WHERE (holder_group IS NOT NULL);
CREATE INDEX bindings_holder_ou_org_id_idx ON lictor.bindings USING btree (holder_ou, org_id) WHERE (holder_ou IS NOT NULL);
CREATE INDEX bindings_holder_principal_org_id_idx ON lictor.bindings USING btree (holder_principal, org_id) WHERE (holder_principal IS NOT NULL);
CREATE INDEX bindings_org_id_idx ON lictor.bindings USING btree (org_id) WHERE (NOT applied);
CREATE INDEX bindings_role_org_id_idx ON lictor.bindings USING btree (role, org_id);
CREATE INDEX bindings_scope_org_id_idx ON lictor.bindings USING btree (scope, org_id);
CREATE UNIQUE INDEX catalog_roles_name_ignores_case ON lictor.catalog_roles USING btree (catalog, lictor.fold((name)::text));
CREATE UNIQUE INDEX catalogs_name_ignores_case ON lictor.catalogs USING btree (lictor.fold((name)::text));
CREATE INDEX collection_items_item_org_id_idx ON lictor.collection_items USING btree (item, org_id);
CREATE INDEX delegations_from_principal_org_id_idx ON lictor.delegations USING btree (from_principal, org_id);
CREATE INDEX delegations_role_org_id_idx ON lictor.delegations USING btree (role, org_id);
CREATE INDEX delegations_scope_org_id_idx ON lictor.delegations USING btree (scope, org_id);
CREATE INDEX grants_holder_group_org_id_idx ON lictor.grants USING btree (holder_group, org_id) WHERE (holder_group IS NOT NULL);
CREATE INDEX grants_holder_ou_org_id_idx ON lictor.grants USING btree (holder_ou, org_id) WHERE (holder_ou IS NOT NULL);
CREATE INDEX grants_holder_principal_org_id_idx ON lictor.grants USING btree (holder_principal, org_id) WHERE (holder_principal IS NOT NULL);
CREATE INDEX group_closure_ancestor_org_id_idx ON lictor.group_closure USING btree (ancestor, org_id);
CREATE UNIQUE INDEX groups_name_ignores_case ON lictor.groups USING btree (lictor.fold((name)::text), org_id);
CREATE INDEX groups_ou_org_id_idx ON lictor.groups USING btree (ou, org_id);
CREATE INDEX memberships_group_name_org_id_holder_idx ON lictor.memberships USING btree (group_name, org_id, holder);
CREATE INDEX memberships_holder_group_org_id_idx ON lictor.memberships USING btree (holder_group, org_id) WHERE (holder_group IS NOT NULL);
CREATE INDEX memberships_holder_ou_org_id_idx ON lictor.memberships USING btree (holder_ou, org_id) WHERE (holder_ou IS NOT NULL);
CREATE INDEX memberships_holder_principal_org_id_idx ON lictor.memberships USING btree (holder_principal, org_id) WHERE (holder_principal IS NOT NULL);
CREATE INDEX memberships_org_id_idx ON lictor.memberships USING btree (org_id) WHERE (NOT applied);
CREATE INDEX org_catalogs_catalog_idx ON lictor.org_catalogs USING btree (catalog);
CREATE UNIQUE INDEX orgs_name_ignores_case ON lictor.orgs USING btree (lictor.fold((name)::text));
CREATE INDEX ou_closure_ancestor_org_id_idx ON lictor.ou_closure USING btree (ancestor, org_id);
CREATE INDEX permissions_org_id_idx ON lictor.permissions USING btree (org_id) WHERE (cardinality((implies)::lictor.pattern[]) > 0);
CREATE INDEX principals_home_org_id_idx ON lictor.principals USING btree (home, org_id);
CREATE INDEX principals_org_id_idx ON lictor.principals USING btree (org_id) WHERE ((NOT applied) OR disabled);
CREATE INDEX resources_base_org_id_idx ON lictor.resources USING btree (base, org_id) WHERE (base IS NOT NULL);
CREATE INDEX resources_owner_org_id_idx ON lictor.resources USING btree (owner, org_id) WHERE (owner IS NOT NULL);
CREATE INDEX resources_scope_org_id_idx ON lictor.resources USING btree (scope, org_id) WHERE (scope IS NOT NULL);
CREATE INDEX role_parents_parent_org_id_idx ON lictor.role_parents USING btree (parent, org_id);
CREATE INDEX roles_catalog_name_idx ON lictor.roles USING btree (catalog, name) WHERE (catalog IS NOT NULL);
CREATE UNIQUE INDEX roles_name_ignores_case ON lictor.roles USING btree (lictor.fold((name)::text), org_id);
CREATE TRIGGER a_log_delete AFTER DELETE ON lictor.aliases REFERENCING OLD TABLE AS old_rows FOR EACH STATEMENT EXECUTE FUNCTION lictor.log_statement('principal', 'alias');
ALTER TABLE lictor.aliases ENABLE ALWAYS TRIGGER a_log_delete;
CREATE TRIGGER a_log_delete AFTER DELETE ON lictor.api_keys REFERENCING OLD TABLE AS old_rows FOR EACH STATEMENT EXECUTE FUNCTION lictor.derive('raise_revision', 'id');
ALTER TABLE lictor.api_keys ENABLE ALWAYS TRIGGER a_log_delete;
CREATE TRIGGER a_log_delete AFTER DELETE ON lictor.apps REFERENCING OLD TABLE AS old_rows FOR EACH STATEMENT EXECUTE FUNCTION lictor.derive('raise_revision', 'id', 'entities', 'actions', 'permissions', 'integrations', 'agent', 'jobs', 'applied');
ALTER TABLE lictor.apps ENABLE ALWAYS TRIGGER a_log_delete;
CREATE TRIGGER a_log_delete AFTER DELETE ON lictor.bindings REFERENCING OLD TABLE AS old_rows FOR EACH STATEMENT EXECUTE FUNCTION lictor.log_statement('bindings', 'holder');
ALTER TABLE lictor.bindings ENABLE ALWAYS TRIGGER a_log_delete;
CREATE TRIGGER a_log_delete AFTER DELETE ON lictor.delegations REFERENCING OLD TABLE AS old_rows FOR EACH STATEMENT EXECUTE FUNCTION lictor.log_statement('delegations', 'to_principal');
ALTER TABLE lictor.delegations ENABLE ALWAYS TRIGGER a_log_delete;
CREATE TRIGGER a_log_delete AFTER DELETE ON lictor.grants REFERENCING OLD TABLE AS old_rows FOR EACH STATEMENT EXECUTE FUNCTION lictor.log_statement('grants', 'resource');
ALTER TABLE lictor.grants ENABLE ALWAYS TRIGGER a_log_delete;
CREATE TRIGGER a_log_delete AFTER DELETE ON lictor.groups REFERENCING OLD TABLE AS old_rows FOR EACH STATEMENT EXECUTE FUNCTION lictor.log_statement('group', 'name');
ALTER TABLE lictor.groups ENABLE ALWAYS TRIGGER a_log_delete;
CREATE TRIGGER a_log_delete AFTER DELETE ON lictor.memberships REFERENCING OLD TABLE AS old_rows FOR EACH STATEMENT EXECUTE FUNCTION lictor.log_statement('memberships', 'holder');
ALTER TABLE lictor.memberships ENABLE ALWAYS TRIGGER a_log_delete;
CREATE TRIGGER a_log_delete AFTER DELETE ON lictor.org_catalogs REFERENCING OLD TABLE AS old_rows FOR EACH STATEMENT EXECUTE FUNCTION lictor.log_statement('catalogs', '''''');
ALTER TABLE lictor.org_catalogs ENABLE ALWAYS TRIGGER a_log_delete;
CREATE TRIGGER a_log_delete AFTER DELETE ON lictor.ous REFERENCING OLD TABLE AS old_rows FOR EACH STATEMENT EXECUTE FUNCTION lictor.log_statement('ou', 'id');
ALTER TABLE lictor.ous ENABLE ALWAYS TRIGGER a_log_delete;
CREATE TRIGGER a_log_delete AFTER DELETE ON lictor.permissions REFERENCING OLD TABLE AS old_rows FOR EACH STATEMENT EXECUTE FUNCTION lictor.log_statement('permission', 'key');
ALTER TABLE lictor.permissions ENABLE ALWAYS TRIGGER a_log_delete;
CREATE TRIGGER a_log_delete AFTER DELETE ON lictor.principals REFERENCING OLD TABLE AS old_rows FOR EACH STATEMENT EXECUTE FUNCTION lictor.log_statement('principal', 'id');
ALTER TABLE lictor.principals ENABLE ALWAYS TRIGGER a_log_delete;
CREATE TRIGGER a_log_delete AFTER DELETE ON lictor.resources REFERENCING OLD TABLE AS old_rows FOR EACH STATEMENT EXECUTE FUNCTION lictor.log_statement('resource', 'id');
ALTER TABLE lictor.resources ENABLE ALWAYS TRIGGER a_log_delete;
CREATE TRIGGER a_log_delete AFTER DELETE ON lictor.roles REFERENCING OLD TABLE AS old_rows FOR EACH STATEMENT EXECUTE FUNCTION lictor.log_statement('role', 'name');
ALTER TABLE lictor.roles ENABLE ALWAYS TRIGGER a_log_delete;
CREATE TRIGGER a_log_delete AFTER DELETE ON lictor.settings REFERENCING OLD TABLE AS old_rows FOR EACH STATEMENT EXECUTE FUNCTION lictor.log_statement('settings', '''''');
ALTER TABLE lictor.settings ENABLE ALWAYS TRIGGER a_log_delete;
CREATE TRIGGER a_log_insert AFTER INSERT ON lictor.aliases REFERENCING NEW TABLE AS new_rows FOR EACH STATEMENT EXECUTE FUNCTION lictor.log_statement('principal', 'alias');
ALTER TABLE lictor.aliases ENABLE ALWAYS TRIGGER a_log_insert;
CREATE TRIGGER a_log_insert AFTER INSERT ON lictor.api_keys REFERENCING NEW TABLE AS new_rows FOR EACH STATEMENT EXECUTE FUNCTION lictor.derive('raise_revision', 'id');
ALTER TABLE lictor.api_keys ENABLE ALWAYS TRIGGER a_log_insert;
CREATE TRIGGER a_log_insert AFTER INSERT ON lictor.apps REFERENCING NEW TABLE AS new_rows FOR EACH STATEMENT EXECUTE FUNCTION lictor.derive('raise_revision', 'id', 'entities', 'actions', 'permissions', 'integrations', 'agent', 'jobs', 'applied');
ALTER TABLE lictor.apps ENABLE ALWAYS TRIGGER a_log_insert;
CREATE TRIGGER a_log_insert AFTER INSERT ON lictor.bindings REFERENCING NEW TABLE AS new_rows FOR EACH STATEMENT EXECUTE FUNCTION lictor.log_statement('bindings', 'holder');
ALTER TABLE lictor.bindings ENABLE ALWAYS TRIGGER a_log_insert;
CREATE TRIGGER a_log_insert AFTER INSERT ON lictor.delegations REFERENCING NEW TABLE AS new_rows FOR EACH STATEMENT EXECUTE FUNCTION lictor.log_statement('delegations', 'to_principal');
ALTER TABLE lictor.delegations ENABLE ALWAYS TRIGGER a_log_insert;
CREATE TRIGGER a_log_insert AFTER INSERT ON lictor.grants REFERENCING NEW TABLE AS new_rows FOR EACH STATEMENT EXECUTE FUNCTION lictor.log_statement('grants', 'resource');
ALTER TABLE lictor.grants ENABLE ALWAYS TRIGGER a_log_insert;
CREATE TRIGGER a_log_insert AFTER INSERT ON lictor.groups REFERENCING NEW TABLE AS new_rows FOR EACH STATEMENT EXECUTE FUNCTION lictor.log_statement('group', 'name');
ALTER TABLE lictor.groups ENABLE ALWAYS TRIGGER a_log_insert;
CREATE TRIGGER a_log_insert AFTER INSERT ON lictor.memberships REFERENCING NEW TABLE AS new_rows FOR EACH STATEMENT EXECUTE FUNCTION lictor.log_statement('memberships', 'holder');
ALTER TABLE lictor.memberships ENABLE ALWAYS TRIGGER a_log_insert;
CREATE TRIGGER a_log_insert AFTER INSERT ON lictor.org_catalogs REFERENCING NEW TABLE AS new_rows FOR EACH STATEMENT EXECUTE FUNCTION lictor.log_statement('catalogs', '''''');
ALTER TABLE lictor.org_catalogs ENABLE ALWAYS TRIGGER a_log_insert;
CREATE TRIGGER a_log_insert AFTER INSERT ON lictor.ous REFERENCING NEW TABLE AS new_rows FOR EACH STATEMENT EXECUTE FUNCTION lictor.log_statement('ou', 'id');
ALTER TABLE lictor.ous ENABLE ALWAYS TRIGGER a_log_insert;
CREATE TRIGGER a_log_insert AFTER INSERT ON lictor.permissions REFERENCING NEW TABLE AS new_rows FOR EACH STATEMENT EXECUTE FUNCTION lictor.log_statement('permission', 'key');
ALTER TABLE lictor.permissions ENABLE ALWAYS TRIGGER a_log_insert;
CREATE TRIGGER a_log_insert AFTER INSERT ON lictor.principals REFERENCING NEW TABLE AS new_rows FOR EACH STATEMENT EXECUTE FUNCTION lictor.log_statement('principal', 'id');
ALTER TABLE lictor.principals ENABLE ALWAYS TRIGGER a_log_insert;
CREATE TRIGGER a_log_insert AFTER INSERT ON lictor.resources REFERENCING NEW TABLE AS new_rows FOR EACH STATEMENT EXECUTE FUNCTION lictor.log_statement('resource', 'id');
ALTER TABLE lictor.resources ENABLE ALWAYS TRIGGER a_log_insert;
CREATE TRIGGER a_log_insert AFTER INSERT ON lictor.roles REFERENCING NEW TABLE AS new_rows FOR EACH STATEMENT EXECUTE FUNCTION lictor.log_statement('role', 'name');
ALTER TABLE lictor.roles ENABLE ALWAYS TRIGGER a_log_insert;
CREATE TRIGGER a_log_insert AFTER INSERT ON lictor.settings REFERENCING NEW TABLE AS new_rows FOR EACH STATEMENT EXECUTE FUNCTION lictor.log_statement('settings', '''''');
ALTER TABLE lictor.settings ENABLE ALWAYS TRIGGER a_log_insert;
CREATE TRIGGER a_log_update AFTER UPDATE ON lictor.aliases REFERENCING OLD TABLE AS old_rows NEW TABLE AS new_rows FOR EACH STATEMENT EXECUTE FUNCTION lictor.log_statement('principal', 'alias');
ALTER TABLE lictor.aliases ENABLE ALWAYS TRIGGER a_log_update;
CREATE TRIGGER a_log_update AFTER UPDATE ON lictor.api_keys REFERENCING OLD TABLE AS old_rows NEW TABLE AS new_rows FOR EACH STATEMENT EXECUTE FUNCTION lictor.derive('raise_revision', 'id');
ALTER TABLE lictor.api_keys ENABLE ALWAYS TRIGGER a_log_update;
CREATE TRIGGER a_log_update AFTER UPDATE ON lictor.apps REFERENCING OLD TABLE AS old_rows NEW TABLE AS new_rows FOR EACH STATEMENT EXECUTE FUNCTION lictor.derive('raise_revision', 'id', 'entities', 'actions', 'permissions', 'integrations', 'agent', 'jobs', 'applied');
ALTER TABLE lictor.apps ENABLE ALWAYS TRIGGER a_log_update;
CREATE TRIGGER a_log_update AFTER UPDATE ON lictor.bindings REFERENCING OLD TABLE AS old_rows NEW TABLE AS new_rows FOR EACH STATEMENT EXECUTE FUNCTION lictor.log_statement('bindings', 'holder');
ALTER TABLE lictor.bindings ENABLE ALWAYS TRIGGER a_log_update;
CREATE TRIGGER a_log_update AFTER UPDATE ON lictor.delegations REFERENCING OLD TABLE AS old_rows NEW TABLE AS new_rows FOR EACH STATEMENT EXECUTE FUNCTION lictor.log_statement('delegations', 'to_principal');
ALTER TABLE lictor.delegations ENABLE ALWAYS TRIGGER a_log_update;
CREATE TRIGGER a_log_update AFTER UPDATE ON lictor.grants REFERENCING OLD TABLE AS old_rows NEW TABLE AS new_rows FOR EACH STATEMENT EXECUTE FUNCTION lictor.log_statement('grants', 'resource');
ALTER TABLE lictor.grants ENABLE ALWAYS TRIGGER a_log_update;
CREATE TRIGGER a_log_update AFTER UPDATE ON lictor.groups REFERENCING OLD TABLE AS old_rows NEW TABLE AS new_rows FOR EACH STATEMENT EXECUTE FUNCTION lictor.log_statement('group', 'name');
ALTER TABLE lictor.groups ENABLE ALWAYS TRIGGER a_log_update;
CREATE TRIGGER a_log_update AFTER UPDATE ON lictor.memberships REFERENCING OLD TABLE AS old_rows NEW TABLE AS new_rows FOR EACH STATEMENT EXECUTE FUNCTION lictor.log_statement('memberships', 'holder');
ALTER TABLE lictor.memberships ENABLE ALWAYS TRIGGER a_log_update;
CREATE TRIGGER a_log_update AFTER UPDATE ON lictor.org_catalogs REFERENCING OLD TABLE AS old_rows NEW TABLE AS new_rows FOR EACH STATEMENT EXECUTE FUNCTION lictor.log_statement('catalogs', '''''');
ALTER TABLE lictor.org_catalogs ENABLE ALWAYS TRIGGER a_log_update;
CREATE TRIGGER a_log_update AFTER UPDATE ON lictor.ous REFERENCING OLD TABLE AS old_rows NEW TABLE AS new_rows FOR EACH STATEMENT EXECUTE FUNCTION lictor.log_statement('ou', 'id');
ALTER TABLE lictor.ous ENABLE ALWAYS TRIGGER a_log_update;
CREATE TRIGGER a_log_update AFTER UPDATE ON lictor.permissions REFERENCING OLD TABLE AS old_rows NEW TABLE AS new_rows FOR EACH STATEMENT EXECUTE FUNCTION lictor.log_statement('permission', 'key');
ALTER TABLE lictor.permissions ENABLE ALWAYS TRIGGER a_log_update;
CREATE TRIGGER a_log_update AFTER UPDATE ON lictor.principals REFERENCING OLD TABLE AS old_rows NEW TABLE AS new_rows FOR EACH STATEMENT EXECUTE FUNCTION lictor.log_statement('principal', 'id');
ALTER TABLE lictor.principals ENABLE ALWAYS TRIGGER a_log_update;
CREATE TRIGGER a_log_update AFTER UPDATE ON lictor.resources REFERENCING OLD TABLE AS old_rows NEW TABLE AS new_rows FOR EACH STATEMENT EXECUTE FUNCTION lictor.log_statement('resource', 'id');
ALTER TABLE lictor.resources ENABLE ALWAYS TRIGGER a_log_update;
CREATE TRIGGER a_log_update AFTER UPDATE ON lictor.roles REFERENCING OLD TABLE AS old_rows NEW TABLE AS new_rows FOR EACH STATEMENT EXECUTE FUNCTION lictor.log_statement('role', 'name');
ALTER TABLE lictor.roles ENABLE ALWAYS TRIGGER a_log_update;
CREATE TRIGGER a_log_update AFTER UPDATE ON lictor.settings REFERENCING OLD TABLE AS old_rows NEW TABLE AS new_rows FOR EACH STATEMENT EXECUTE FUNCTION lictor.log_statement('settings', '''''');
ALTER TABLE lictor.settings ENABLE ALWAYS TRIGGER a_log_update;
CREATE TRIGGER announce AFTER INSERT OR DELETE ON lictor.orgs FOR EACH ROW EXECUTE FUNCTION lictor.announce_org();
ALTER TABLE lictor.orgs ENABLE ALWAYS TRIGGER announce;
CREATE TRIGGER changed_delete AFTER DELETE ON lictor.catalog_permissions REFERENCING OLD TABLE AS old_rows FOR EACH STATEMENT EXECUTE FUNCTION lictor.catalog_changed();
ALTER TABLE lictor.catalog_permissions ENABLE ALWAYS TRIGGER changed_delete;
CREATE TRIGGER changed_delete AFTER DELETE ON lictor.catalog_roles REFERENCING OLD TABLE AS old_rows FOR EACH STATEMENT EXECUTE FUNCTION lictor.catalog_changed();
ALTER TABLE lictor.catalog_roles ENABLE ALWAYS TRIGGER changed_delete;
CREATE TRIGGER changed_insert AFTER INSERT ON lictor.catalog_permissions REFERENCING NEW TABLE AS new_rows FOR EACH STATEMENT EXECUTE FUNCTION lictor.catalog_changed();
ALTER TABLE lictor.catalog_permissions ENABLE ALWAYS TRIGGER changed_insert;
CREATE TRIGGER changed_insert AFTER INSERT ON lictor.catalog_roles REFERENCING NEW TABLE AS new_rows FOR EACH STATEMENT EXECUTE FUNCTION lictor.catalog_changed();
ALTER TABLE lictor.catalog_roles ENABLE ALWAYS TRIGGER changed_insert;
CREATE TRIGGER changed_update AFTER UPDATE ON lictor.catalog_permissions REFERENCING OLD TABLE AS old_rows NEW TABLE AS new_rows FOR EACH STATEMENT EXECUTE FUNCTION lictor.catalog_changed();
ALTER TABLE lictor.catalog_permissions ENABLE ALWAYS TRIGGER changed_update;
CREATE TRIGGER changed_update AFTER UPDATE ON lictor.catalog_roles REFERENCING OLD TABLE AS old_rows NEW TABLE AS new_rows FOR EACH STATEMENT EXECUTE FUNCTION lictor.catalog_changed();
ALTER TABLE lictor.catalog_roles ENABLE ALWAYS TRIGGER changed_update;
CREATE TRIGGER derive_delete AFTER DELETE ON lictor.grants REFERENCING OLD TABLE AS old_rows FOR EACH STATEMENT EXECUTE FUNCTION lictor.derive('check_resources', 'resource');
ALTER TABLE lictor.grants ENABLE ALWAYS TRIGGER derive_delete;
CREATE TRIGGER derive_delete AFTER DELETE ON lictor.groups REFERENCING OLD TABLE AS old_rows FOR EACH STATEMENT EXECUTE FUNCTION lictor.derive('derive_groups', 'name');
ALTER TABLE lictor.groups ENABLE ALWAYS TRIGGER derive_delete;
CREATE TRIGGER derive_delete AFTER DELETE ON lictor.memberships REFERENCING OLD TABLE AS old_rows FOR EACH STATEMENT EXECUTE FUNCTION lictor.derive('derive_groups', 'holder_group', 'group_name');
ALTER TABLE lictor.memberships ENABLE ALWAYS TRIGGER derive_delete;
CREATE TRIGGER derive_delete AFTER DELETE ON lictor.ous REFERENCING OLD TABLE AS old_rows FOR EACH STATEMENT EXECUTE FUNCTION lictor.derive('derive_ous', 'id', 'parent');
ALTER TABLE lictor.ous ENABLE ALWAYS TRIGGER derive_delete;
CREATE TRIGGER derive_delete AFTER DELETE ON lictor.principals REFERENCING OLD TABLE AS old_rows FOR EACH STATEMENT EXECUTE FUNCTION lictor.derive('derive_aliases', 'id', 'aliases');
ALTER TABLE lictor.principals ENABLE ALWAYS TRIGGER derive_delete;
CREATE TRIGGER derive_delete AFTER DELETE ON lictor.resources REFERENCING OLD TABLE AS old_rows FOR EACH STATEMENT EXECUTE FUNCTION lictor.derive('derive_resources', 'id', 'base', 'contains');
ALTER TABLE lictor.resources ENABLE ALWAYS TRIGGER derive_delete;
CREATE TRIGGER derive_delete AFTER DELETE ON lictor.roles REFERENCING OLD TABLE AS old_rows FOR EACH STATEMENT EXECUTE FUNCTION lictor.derive('derive_roles', 'name', 'inherits');
ALTER TABLE lictor.roles ENABLE ALWAYS TRIGGER derive_delete;
CREATE TRIGGER derive_insert AFTER INSERT ON lictor.grants REFERENCING NEW TABLE AS new_rows FOR EACH STATEMENT EXECUTE FUNCTION lictor.derive('check_resources', 'resource');
ALTER TABLE lictor.grants ENABLE ALWAYS TRIGGER derive_insert;
CREATE TRIGGER derive_insert AFTER INSERT ON lictor.groups REFERENCING NEW TABLE AS new_rows FOR EACH STATEMENT EXECUTE FUNCTION lictor.derive('derive_groups', 'name');
ALTER TABLE lictor.groups ENABLE ALWAYS TRIGGER derive_insert;
CREATE TRIGGER derive_insert AFTER INSERT ON lictor.memberships REFERENCING NEW TABLE AS new_rows FOR EACH STATEMENT EXECUTE FUNCTION lictor.derive('derive_groups', 'holder_group', 'group_name');
ALTER TABLE lictor.memberships ENABLE ALWAYS TRIGGER derive_insert;
CREATE TRIGGER derive_insert AFTER INSERT ON lictor.ous REFERENCING NEW TABLE AS new_rows FOR EACH STATEMENT EXECUTE FUNCTION lictor.derive('derive_ous', 'id', 'parent');
ALTER TABLE lictor.ous ENABLE ALWAYS TRIGGER derive_insert;
CREATE TRIGGER derive_insert AFTER INSERT ON lictor.principals REFERENCING NEW TABLE AS new_rows FOR EACH STATEMENT EXECUTE FUNCTION lictor.derive('derive_aliases', 'id', 'aliases');
ALTER TABLE lictor.principals ENABLE ALWAYS TRIGGER derive_insert;
CREATE TRIGGER derive_insert AFTER INSERT ON lictor.resources REFERENCING NEW TABLE AS new_rows FOR EACH STATEMENT EXECUTE FUNCTION lictor.derive('derive_resources', 'id', 'base', 'contains');
ALTER TABLE lictor.resources ENABLE ALWAYS TRIGGER derive_insert;
CREATE TRIGGER derive_insert AFTER INSERT ON lictor.roles REFERENCING NEW TABLE AS new_rows FOR EACH STATEMENT EXECUTE FUNCTION lictor.derive('derive_roles', 'name', 'inherits');
ALTER TABLE lictor.roles ENABLE ALWAYS TRIGGER derive_insert;
CREATE TRIGGER derive_update AFTER UPDATE ON lictor.grants REFERENCING OLD TABLE AS old_rows NEW TABLE AS new_rows FOR EACH STATEMENT EXECUTE FUNCTION lictor.derive('check_resources', 'resource');
ALTER TABLE lictor.grants ENABLE ALWAYS TRIGGER derive_update;
CREATE TRIGGER derive_update AFTER UPDATE ON lictor.groups REFERENCING OLD TABLE AS old_rows NEW TABLE AS new_rows FOR EACH STATEMENT EXECUTE FUNCTION lictor.derive('derive_groups', 'name');
ALTER TABLE lictor.groups ENABLE ALWAYS TRIGGER derive_update;
CREATE TRIGGER derive_update AFTER UPDATE ON lictor.memberships REFERENCING OLD TABLE AS old_rows NEW TABLE AS new_rows FOR EACH STATEMENT EXECUTE FUNCTION lictor.derive('derive_groups', 'holder_group', 'group_name');
ALTER TABLE lictor.memberships ENABLE ALWAYS TRIGGER derive_update;
CREATE TRIGGER derive_update AFTER UPDATE ON lictor.ous REFERENCING OLD TABLE AS old_rows NEW TABLE AS new_rows FOR EACH STATEMENT EXECUTE FUNCTION lictor.derive('derive_ous', 'id', 'parent');
ALTER TABLE lictor.ous ENABLE ALWAYS TRIGGER derive_update;
CREATE TRIGGER derive_update AFTER UPDATE ON lictor.principals REFERENCING OLD TABLE AS old_rows NEW TABLE AS new_rows FOR EACH STATEMENT EXECUTE FUNCTION lictor.derive('derive_aliases', 'id', 'aliases');
ALTER TABLE lictor.principals ENABLE ALWAYS TRIGGER derive_update;
CREATE TRIGGER derive_update AFTER UPDATE ON lictor.resources REFERENCING OLD TABLE AS old_rows NEW TABLE AS new_rows FOR EACH STATEMENT EXECUTE FUNCTION lictor.derive('derive_resources', 'id', 'base', 'contains');
ALTER TABLE lictor.resources ENABLE ALWAYS TRIGGER derive_update;
CREATE TRIGGER derive_update AFTER UPDATE ON lictor.roles REFERENCING OLD TABLE AS old_rows NEW TABLE AS new_rows FOR EACH STATEMENT EXECUTE FUNCTION lictor.derive('derive_roles', 'name', 'inherits');
ALTER TABLE lictor.roles ENABLE ALWAYS TRIGGER derive_update;
CREATE TRIGGER no_rename BEFORE UPDATE OF id, name ON lictor.orgs FOR EACH ROW WHEN (((old.id <> new.id) OR ((old.name)::text <> (new.name)::text))) EXECUTE FUNCTION lictor.refuse('an organization cannot be renamed');
ALTER TABLE lictor.orgs ENABLE ALWAYS TRIGGER no_rename;
CREATE TRIGGER no_truncate BEFORE TRUNCATE ON lictor.aliases FOR EACH STATEMENT EXECUTE FUNCTION lictor.refuse('sidecars would not notice a TRUNCATE; use DELETE');
ALTER TABLE lictor.aliases ENABLE ALWAYS TRIGGER no_truncate;
CREATE TRIGGER no_truncate BEFORE TRUNCATE ON lictor.api_keys FOR EACH STATEMENT EXECUTE FUNCTION lictor.refuse('sidecars would not notice a TRUNCATE; use DELETE');
ALTER TABLE lictor.api_keys ENABLE ALWAYS TRIGGER no_truncate;
CREATE TRIGGER no_truncate BEFORE TRUNCATE ON lictor.apps FOR EACH STATEMENT EXECUTE FUNCTION lictor.refuse('sidecars would not notice a TRUNCATE; use DELETE');
ALTER TABLE lictor.apps ENABLE ALWAYS TRIGGER no_truncate;
CREATE TRIGGER no_truncate BEFORE TRUNCATE ON lictor.bindings FOR EACH STATEMENT EXECUTE FUNCTION lictor.refuse('sidecars would not notice a TRUNCATE; use DELETE');
ALTER TABLE lictor.bindings ENABLE ALWAYS TRIGGER no_truncate;
CREATE TRIGGER no_truncate BEFORE TRUNCATE ON lictor.catalog_permissions FOR EACH STATEMENT EXECUTE FUNCTION lictor.refuse('sidecars would not notice a TRUNCATE; use DELETE');
ALTER TABLE lictor.catalog_permissions ENABLE ALWAYS TRIGGER no_truncate;
CREATE TRIGGER no_truncate BEFORE TRUNCATE ON lictor.catalog_roles FOR EACH STATEMENT EXECUTE FUNCTION lictor.refuse('sidecars would not notice a TRUNCATE; use DELETE');
ALTER TABLE lictor.catalog_roles ENABLE ALWAYS TRIGGER no_truncate;
CREATE TRIGGER no_truncate BEFORE TRUNCATE ON lictor.delegations FOR EACH STATEMENT EXECUTE FUNCTION lictor.refuse('sidecars would not notice a TRUNCATE; use DELETE');
ALTER TABLE lictor.delegations ENABLE ALWAYS TRIGGER no_truncate;
CREATE TRIGGER no_truncate BEFORE TRUNCATE ON lictor.grants FOR EACH STATEMENT EXECUTE FUNCTION lictor.refuse('sidecars would not notice a TRUNCATE; use DELETE');
ALTER TABLE lictor.grants ENABLE ALWAYS TRIGGER no_truncate;
CREATE TRIGGER no_truncate BEFORE TRUNCATE ON lictor.groups FOR EACH STATEMENT EXECUTE FUNCTION lictor.refuse('sidecars would not notice a TRUNCATE; use DELETE');
ALTER TABLE lictor.groups ENABLE ALWAYS TRIGGER no_truncate;
CREATE TRIGGER no_truncate BEFORE TRUNCATE ON lictor.memberships FOR EACH STATEMENT EXECUTE FUNCTION lictor.refuse('sidecars would not notice a TRUNCATE; use DELETE');
ALTER TABLE lictor.memberships ENABLE ALWAYS TRIGGER no_truncate;
CREATE TRIGGER no_truncate BEFORE TRUNCATE ON lictor.org_catalogs FOR EACH STATEMENT EXECUTE FUNCTION lictor.refuse('sidecars would not notice a TRUNCATE; use DELETE');
ALTER TABLE lictor.org_catalogs ENABLE ALWAYS TRIGGER no_truncate;
CREATE TRIGGER no_truncate BEFORE TRUNCATE ON lictor.ous FOR EACH STATEMENT EXECUTE FUNCTION lictor.refuse('sidecars would not notice a TRUNCATE; use DELETE');
ALTER TABLE lictor.ous ENABLE ALWAYS TRIGGER no_truncate;
CREATE TRIGGER no_truncate BEFORE TRUNCATE ON lictor.permissions FOR EACH STATEMENT EXECUTE FUNCTION lictor.refuse('sidecars would not notice a TRUNCATE; use DELETE');
ALTER TABLE lictor.permissions ENABLE ALWAYS TRIGGER no_truncate;
CREATE TRIGGER no_truncate BEFORE TRUNCATE ON lictor.principals FOR EACH STATEMENT EXECUTE FUNCTION lictor.refuse('sidecars would not notice a TRUNCATE; use DELETE');
ALTER TABLE lictor.principals ENABLE ALWAYS TRIGGER no_truncate;
CREATE TRIGGER no_truncate BEFORE TRUNCATE ON lictor.resources FOR EACH STATEMENT EXECUTE FUNCTION lictor.refuse('sidecars would not notice a TRUNCATE; use DELETE');
ALTER TABLE lictor.resources ENABLE ALWAYS TRIGGER no_truncate;
CREATE TRIGGER no_truncate BEFORE TRUNCATE ON lictor.roles FOR EACH STATEMENT EXECUTE FUNCTION lictor.refuse('sidecars would not notice a TRUNCATE; use DELETE');
ALTER TABLE lictor.roles ENABLE ALWAYS TRIGGER no_truncate;
CREATE TRIGGER no_truncate BEFORE TRUNCATE ON lictor.settings FOR EACH STATEMENT EXECUTE FUNCTION lictor.refuse('sidecars would not notice a TRUNCATE; use DELETE');
ALTER TABLE lictor.settings ENABLE ALWAYS TRIGGER no_truncate;
CREATE TRIGGER note_insert AFTER INSERT ON lictor.bindings REFERENCING NEW TABLE AS new_rows FOR EACH STATEMENT EXECUTE FUNCTION lictor.note_bound_roles();
ALTER TABLE lictor.bindings ENABLE ALWAYS TRIGGER note_insert;
CREATE TRIGGER note_update AFTER UPDATE ON lictor.bindings REFERENCING NEW TABLE AS new_rows FOR EACH STATEMENT EXECUTE FUNCTION lictor.note_bound_roles();
ALTER TABLE lictor.bindings ENABLE ALWAYS TRIGGER note_update;
CREATE TRIGGER spread AFTER UPDATE ON lictor.catalogs FOR EACH ROW EXECUTE FUNCTION lictor.spread_catalog();
ALTER TABLE lictor.catalogs ENABLE ALWAYS TRIGGER spread;
CREATE TRIGGER use AFTER INSERT OR UPDATE OF org_id, catalog ON lictor.org_catalogs FOR EACH ROW EXECUTE FUNCTION lictor.use_catalog();
ALTER TABLE lictor.org_catalogs ENABLE ALWAYS TRIGGER use;
ALTER TABLE ONLY lictor.api_keys
    ADD CONSTRAINT api_keys_org_id_principal_fkey FOREIGN KEY (org_id, principal) REFERENCES lictor.principals(org_id, id) ON DELETE CASCADE;
ALTER TABLE ONLY lictor.apps
    ADD CONSTRAINT apps_org_id_fkey FOREIGN KEY (org_id) REFERENCES lictor.orgs(id) ON DELETE CASCADE;
ALTER TABLE ONLY lictor.bindings
    ADD CONSTRAINT bindings_org_id_holder_group_fkey FOREIGN KEY (org_id, holder_group) REFERENCES lictor.groups(org_id, name) ON DELETE CASCADE DEFERRABLE;
ALTER TABLE ONLY lictor.bindings
    ADD CONSTRAINT bindings_org_id_holder_ou_fkey FOREIGN KEY (org_id, holder_ou) REFERENCES lictor.ous(org_id, id) ON DELETE CASCADE DEFERRABLE;
ALTER TABLE ONLY lictor.bindings
    ADD CONSTRAINT bindings_org_id_holder_principal_fkey FOREIGN KEY (org_id, holder_principal) REFERENCES lictor.principals(org_id, id) ON DELETE CASCADE DEFERRABLE;
ALTER TABLE ONLY lictor.bindings
    ADD CONSTRAINT bindings_org_id_role_fkey FOREIGN KEY (org_id, role) REFERENCES lictor.roles(org_id, name) DEFERRABLE INITIALLY DEFERRED;
ALTER TABLE ONLY lictor.bindings
    ADD CONSTRAINT bindings_org_id_scope_fkey FOREIGN KEY (org_id, scope) REFERENCES lictor.ous(org_id, id) ON DELETE CASCADE DEFERRABLE;
ALTER TABLE ONLY lictor.bound_roles
    ADD CONSTRAINT bound_roles_org_id_fkey FOREIGN KEY (org_id) REFERENCES lictor.orgs(id) ON DELETE CASCADE;
ALTER TABLE ONLY lictor.catalog_permissions
    ADD CONSTRAINT catalog_permissions_catalog_fkey FOREIGN KEY (catalog) REFERENCES lictor.catalogs(name) ON DELETE CASCADE;
ALTER TABLE ONLY lictor.catalog_roles
    ADD CONSTRAINT catalog_roles_catalog_fkey FOREIGN KEY (catalog) REFERENCES lictor.catalogs(name) ON DELETE CASCADE;
ALTER TABLE ONLY lictor.catalogs
    ADD CONSTRAINT catalogs_name_admin_role_fkey FOREIGN KEY (name, admin_role) REFERENCES lictor.catalog_roles(catalog, name) DEFERRABLE INITIALLY DEFERRED;
ALTER TABLE ONLY lictor.catalogs
    ADD CONSTRAINT catalogs_name_default_role_fkey FOREIGN KEY (name, default_role) REFERENCES lictor.catalog_roles(catalog, name) DEFERRABLE INITIALLY DEFERRED;
ALTER TABLE ONLY lictor.changes
    ADD CONSTRAINT changes_org_id_revision_fkey FOREIGN KEY (org_id, revision) REFERENCES lictor.revisions(org_id, revision) ON DELETE CASCADE;
ALTER TABLE ONLY lictor.collection_items
    ADD CONSTRAINT collection_items_org_id_collection_fkey FOREIGN KEY (org_id, collection) REFERENCES lictor.resources(org_id, id) ON DELETE CASCADE;
ALTER TABLE ONLY lictor.collection_items
    ADD CONSTRAINT collection_items_org_id_item_fkey FOREIGN KEY (org_id, item) REFERENCES lictor.resources(org_id, id) DEFERRABLE INITIALLY DEFERRED;
ALTER TABLE ONLY lictor.delegations
    ADD CONSTRAINT delegations_org_id_from_principal_fkey FOREIGN KEY (org_id, from_principal) REFERENCES lictor.principals(org_id, id) ON DELETE CASCADE DEFERRABLE;
ALTER TABLE ONLY lictor.delegations
    ADD CONSTRAINT delegations_org_id_role_fkey FOREIGN KEY (org_id, role) REFERENCES lictor.roles(org_id, name) DEFERRABLE INITIALLY DEFERRED;
ALTER TABLE ONLY lictor.delegations
    ADD CONSTRAINT delegations_org_id_scope_fkey FOREIGN KEY (org_id, scope) REFERENCES lictor.ous(org_id, id) ON DELETE CASCADE DEFERRABLE;
ALTER TABLE ONLY lictor.delegations
    ADD CONSTRAINT delegations_org_id_to_principal_fkey FOREIGN KEY (org_id, to_principal) REFERENCES lictor.principals(org_id, id) ON DELETE CASCADE DEFERRABLE;
ALTER TABLE ONLY lictor.grants
    ADD CONSTRAINT grants_org_id_holder_group_fkey FOREIGN KEY (org_id, holder_group) REFERENCES lictor.groups(org_id, name) ON DELETE CASCADE DEFERRABLE;
ALTER TABLE ONLY lictor.grants
    ADD CONSTRAINT grants_org_id_holder_ou_fkey FOREIGN KEY (org_id, holder_ou) REFERENCES lictor.ous(org_id, id) ON DELETE CASCADE DEFERRABLE;
ALTER TABLE ONLY lictor.grants
    ADD CONSTRAINT grants_org_id_holder_principal_fkey FOREIGN KEY (org_id, holder_principal) REFERENCES lictor.principals(org_id, id) ON DELETE CASCADE DEFERRABLE;
ALTER TABLE ONLY lictor.grants
    ADD CONSTRAINT grants_org_id_resource_fkey FOREIGN KEY (org_id, resource) REFERENCES lictor.resources(org_id, id) ON DELETE CASCADE DEFERRABLE;
ALTER TABLE ONLY lictor.groups
    ADD CONSTRAINT groups_org_id_fkey FOREIGN KEY (org_id) REFERENCES lictor.orgs(id) ON DELETE CASCADE;
ALTER TABLE ONLY lictor.groups
    ADD CONSTRAINT groups_org_id_ou_fkey FOREIGN KEY (org_id, ou) REFERENCES lictor.ous(org_id, id) DEFERRABLE;
ALTER TABLE ONLY lictor.memberships
    ADD CONSTRAINT memberships_org_id_group_name_fkey FOREIGN KEY (org_id, group_name) REFERENCES lictor.groups(org_id, name) ON DELETE CASCADE DEFERRABLE;
ALTER TABLE ONLY lictor.memberships
    ADD CONSTRAINT memberships_org_id_holder_group_fkey FOREIGN KEY (org_id, holder_group) REFERENCES lictor.groups(org_id, name) ON DELETE CASCADE DEFERRABLE;
ALTER TABLE ONLY lictor.memberships
    ADD CONSTRAINT memberships_org_id_holder_ou_fkey FOREIGN KEY (org_id, holder_ou) REFERENCES lictor.ous(org_id, id) ON DELETE CASCADE DEFERRABLE;
ALTER TABLE ONLY lictor.memberships
    ADD CONSTRAINT memberships_org_id_holder_principal_fkey FOREIGN KEY (org_id, holder_principal) REFERENCES lictor.principals(org_id, id) ON DELETE CASCADE DEFERRABLE;
ALTER TABLE ONLY lictor.org_catalogs
    ADD CONSTRAINT org_catalogs_catalog_fkey FOREIGN KEY (catalog) REFERENCES lictor.catalogs(name) DEFERRABLE;
ALTER TABLE ONLY lictor.org_catalogs
    ADD CONSTRAINT org_catalogs_org_id_fkey FOREIGN KEY (org_id) REFERENCES lictor.orgs(id) ON DELETE CASCADE;
ALTER TABLE ONLY lictor.ous
    ADD CONSTRAINT ous_org_id_fkey FOREIGN KEY (org_id) REFERENCES lictor.orgs(id) ON DELETE CASCADE;
ALTER TABLE ONLY lictor.ous
    ADD CONSTRAINT ous_org_id_parent_fkey FOREIGN KEY (org_id, parent) REFERENCES lictor.ous(org_id, id) DEFERRABLE;
ALTER TABLE ONLY lictor.permissions
    ADD CONSTRAINT permissions_org_id_fkey FOREIGN KEY (org_id) REFERENCES lictor.orgs(id) ON DELETE CASCADE;
ALTER TABLE ONLY lictor.principals
    ADD CONSTRAINT principals_org_id_fkey FOREIGN KEY (org_id) REFERENCES lictor.orgs(id) ON DELETE CASCADE;
ALTER TABLE ONLY lictor.principals
    ADD CONSTRAINT principals_org_id_home_fkey FOREIGN KEY (org_id, home) REFERENCES lictor.ous(org_id, id) DEFERRABLE;
ALTER TABLE ONLY lictor.resources
    ADD CONSTRAINT resources_org_id_base_fkey FOREIGN KEY (org_id, base) REFERENCES lictor.resources(org_id, id) DEFERRABLE;
ALTER TABLE ONLY lictor.resources
    ADD CONSTRAINT resources_org_id_fkey FOREIGN KEY (org_id) REFERENCES lictor.orgs(id) ON DELETE CASCADE;
ALTER TABLE ONLY lictor.resources
    ADD CONSTRAINT resources_org_id_owner_fkey FOREIGN KEY (org_id, owner) REFERENCES lictor.principals(org_id, id) ON DELETE SET NULL (owner) DEFERRABLE;
ALTER TABLE ONLY lictor.resources
    ADD CONSTRAINT resources_org_id_scope_fkey FOREIGN KEY (org_id, scope) REFERENCES lictor.ous(org_id, id) DEFERRABLE;
ALTER TABLE ONLY lictor.revisions
    ADD CONSTRAINT revisions_org_id_fkey FOREIGN KEY (org_id) REFERENCES lictor.orgs(id) ON DELETE CASCADE;
ALTER TABLE ONLY lictor.role_parents
    ADD CONSTRAINT role_parents_org_id_parent_fkey FOREIGN KEY (org_id, parent) REFERENCES lictor.roles(org_id, name) DEFERRABLE INITIALLY DEFERRED;
ALTER TABLE ONLY lictor.role_parents
    ADD CONSTRAINT role_parents_org_id_role_fkey FOREIGN KEY (org_id, role) REFERENCES lictor.roles(org_id, name) ON DELETE CASCADE;
ALTER TABLE ONLY lictor.roles
    ADD CONSTRAINT roles_catalog_name_fkey FOREIGN KEY (catalog, name) REFERENCES lictor.catalog_roles(catalog, name) ON DELETE CASCADE;
ALTER TABLE ONLY lictor.roles
    ADD CONSTRAINT roles_org_id_catalog_fkey FOREIGN KEY (org_id, catalog) REFERENCES lictor.org_catalogs(org_id, catalog) ON DELETE CASCADE;
ALTER TABLE ONLY lictor.roles
    ADD CONSTRAINT roles_org_id_fkey FOREIGN KEY (org_id) REFERENCES lictor.orgs(id) ON DELETE CASCADE;
ALTER TABLE ONLY lictor.settings
    ADD CONSTRAINT settings_org_id_admin_role_fkey FOREIGN KEY (org_id, admin_role) REFERENCES lictor.roles(org_id, name) DEFERRABLE;
ALTER TABLE ONLY lictor.settings
    ADD CONSTRAINT settings_org_id_default_role_fkey FOREIGN KEY (org_id, default_role) REFERENCES lictor.roles(org_id, name) DEFERRABLE;
ALTER TABLE ONLY lictor.settings
    ADD CONSTRAINT settings_org_id_fkey FOREIGN KEY (org_id) REFERENCES lictor.orgs(id) ON DELETE CASCADE;
ALTER TABLE ONLY lictor.settings
    ADD CONSTRAINT settings_org_id_guest_home_fkey FOREIGN KEY (org_id, guest_home) REFERENCES lictor.ous(org_id, id) DEFERRABLE;
REVOKE ALL ON PROCEDURE lictor.after_each_statement(IN target text, IN name text, IN call text) FROM PUBLIC;
REVOKE ALL ON FUNCTION lictor.allowed_scopes(org text, principal text, permission text, owner text, idp_groups text[], usage jsonb, at timestamp with time zone) FROM PUBLIC;
REVOKE ALL ON FUNCTION lictor.decide(org text, principal text, permission text, scope text, resource text, owner text, idp_groups text[], listing boolean, usage jsonb, at timestamp with time zone) FROM PUBLIC;
REVOKE ALL ON FUNCTION lictor.allows(org text, principal text, permission text, scope text, resource text, owner text, idp_groups text[], listing boolean, usage jsonb, at timestamp with time zone) FROM PUBLIC;
REVOKE ALL ON FUNCTION lictor.announce_org() FROM PUBLIC;
REVOKE ALL ON FUNCTION lictor.ask(org text, principal text, permission text, owner text, idp_groups text[], usage jsonb, at timestamp with time zone) FROM PUBLIC;
REVOKE ALL ON FUNCTION lictor.catalog_changed() FROM PUBLIC;
REVOKE ALL ON FUNCTION lictor.check_chains(what text, lowers text[], uppers text[], levels integer) FROM PUBLIC;
REVOKE ALL ON FUNCTION lictor.check_resources(org uuid, changed text[]) FROM PUBLIC;
REVOKE ALL ON FUNCTION lictor.derive() FROM PUBLIC;
REVOKE ALL ON FUNCTION lictor.derive_aliases(org uuid, changed text[]) FROM PUBLIC;
REVOKE ALL ON FUNCTION lictor.derive_groups(org uuid, changed text[]) FROM PUBLIC;
REVOKE ALL ON FUNCTION lictor.derive_ous(org uuid, changed text[]) FROM PUBLIC;
REVOKE ALL ON FUNCTION lictor.derive_resources(org uuid, changed text[]) FROM PUBLIC;
REVOKE ALL ON FUNCTION lictor.derive_roles(org uuid, changed text[]) FROM PUBLIC;
REVOKE ALL ON FUNCTION lictor.find_ou(org uuid, scope text) FROM PUBLIC;
REVOKE ALL ON FUNCTION lictor.implying(org uuid, matching text[], with_own boolean) FROM PUBLIC;
REVOKE ALL ON FUNCTION lictor.log(org uuid, changed_topic text, subjects text[]) FROM PUBLIC;
REVOKE ALL ON FUNCTION lictor.log_statement() FROM PUBLIC;
REVOKE ALL ON FUNCTION lictor.name_catalog_roles(org uuid, used text) FROM PUBLIC;
REVOKE ALL ON FUNCTION lictor.note_bound_roles() FROM PUBLIC;
REVOKE ALL ON FUNCTION lictor.open_revision(org uuid) FROM PUBLIC;
REVOKE ALL ON FUNCTION lictor.ou_id(path text) FROM PUBLIC;
REVOKE ALL ON FUNCTION lictor.raise_revision(org uuid, changed text[]) FROM PUBLIC;
REVOKE ALL ON FUNCTION lictor.reasons(q lictor.question, principal text, idp_groups text[], scopes uuid[], with_delegations boolean) FROM PUBLIC;
REVOKE ALL ON FUNCTION lictor.record_decisions(records json) FROM PUBLIC;
REVOKE ALL ON FUNCTION lictor.refuse() FROM PUBLIC;
REVOKE ALL ON FUNCTION lictor.role_says(q lictor.question, role text, is_owner boolean, OUT gives boolean, OUT lists boolean, OUT denies boolean, OUT capped text[], OUT within text[]) FROM PUBLIC;
REVOKE ALL ON FUNCTION lictor.spread_catalog() FROM PUBLIC;
REVOKE ALL ON FUNCTION lictor.touched_rows(operation text) FROM PUBLIC;
REVOKE ALL ON FUNCTION lictor.unalias(org uuid, id text) FROM PUBLIC;
REVOKE ALL ON FUNCTION lictor.use_catalog() FROM PUBLIC;
REVOKE ALL ON FUNCTION lictor.violation(rule text, message text) FROM PUBLIC;
