-- A change to a catalog is a write to every organization that uses it.

CREATE FUNCTION lictor.catalog_changed() RETURNS trigger
  LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp
AS $$
DECLARE
  changed text;
BEGIN
  FOR changed IN EXECUTE format('SELECT DISTINCT catalog FROM %s AS touched ORDER BY 1', lictor.touched_rows(TG_OP)) LOOP
    UPDATE lictor.catalogs SET mark = gen_random_uuid() WHERE name = changed;
  END LOOP;
  RETURN NULL;
END $$;

CALL lictor.after_each_statement('catalog_permissions', 'changed', 'lictor.catalog_changed()');
CALL lictor.after_each_statement('catalog_roles', 'changed', 'lictor.catalog_changed()');

CREATE FUNCTION lictor.name_catalog_roles(org uuid, used text) RETURNS void
  LANGUAGE sql SET search_path = pg_catalog, pg_temp
BEGIN ATOMIC
  INSERT INTO lictor.roles (org_id, name, catalog)
    SELECT org, name, catalog FROM lictor.catalog_roles AS defined
    WHERE catalog = used AND NOT EXISTS (
      SELECT FROM lictor.roles WHERE org_id = org AND name = defined.name AND catalog = used);
END;

CREATE FUNCTION lictor.spread_catalog() RETURNS trigger
  LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp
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

CREATE TRIGGER spread AFTER UPDATE ON lictor.catalogs FOR EACH ROW EXECUTE FUNCTION lictor.spread_catalog();
ALTER TABLE lictor.catalogs ENABLE ALWAYS TRIGGER spread;

CREATE FUNCTION lictor.use_catalog() RETURNS trigger
  LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp
AS $$
BEGIN
  -- Waits for a change to the catalog that is under way, or makes the next one wait.
  PERFORM FROM lictor.catalogs WHERE name = NEW.catalog FOR SHARE;
  PERFORM lictor.name_catalog_roles(NEW.org_id, NEW.catalog);
  RETURN NULL;
END $$;

CREATE TRIGGER use AFTER INSERT OR UPDATE OF org_id, catalog ON lictor.org_catalogs
  FOR EACH ROW EXECUTE FUNCTION lictor.use_catalog();
ALTER TABLE lictor.org_catalogs ENABLE ALWAYS TRIGGER use;

-- PostgreSQL lets everyone call a new function. Only those that constraints call stay that way.
REVOKE EXECUTE ON ALL ROUTINES IN SCHEMA lictor FROM PUBLIC;
GRANT EXECUTE ON FUNCTION
  lictor.fold, lictor.is_printable, lictor.is_name, lictor.after_colon, lictor.is_principal,
  lictor.is_list, lictor.are_limits, lictor.digest
  TO PUBLIC;
