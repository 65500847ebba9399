# A policy for the to-do application and its gateway in the OpenID AuthZEN interoperability
# scenarios. docs/authzen.md has the flags to serve it with.
org: todo
roles:
  - name: viewer
    permissions: [can_read_user, can_read_todos, GET]
  - name: editor
    inherits: [viewer]
    # A gateway sees the route and not the owner, so it lets an editor try.
    permissions: [can_create_todo, POST, PUT, DELETE]
    own: [can_update_todo, can_delete_todo]
  - name: admin
    inherits: [editor]
    permissions: [can_delete_todo]
  - name: evil_genius
    inherits: [editor]
    permissions: [can_update_todo]
# A token's subject is an opaque ID, while a to-do names its owner by email address.
principals:
  - {id: "user:ann@example.com", aliases: ["user:00u1a"]}
  - {id: "user:bob@example.com", aliases: ["user:00u2b"]}
  - {id: "user:cy@example.com", aliases: ["user:00u3c"]}
bindings:
  - {principal: "user:ann@example.com", role: admin}
  - {principal: "user:bob@example.com", role: editor}
  - {principal: "user:cy@example.com", role: viewer}
tests:
  - {principal: "user:00u2b", permission: can_update_todo, owner: "user:bob@example.com", expect: allow}
  - {principal: "user:00u2b", permission: can_update_todo, owner: "user:ann@example.com", expect: deny}
  - {principal: "user:00u1a", permission: can_delete_todo, owner: "user:bob@example.com", expect: allow}
  - {principal: "user:00u3c", permission: POST, expect: deny}
