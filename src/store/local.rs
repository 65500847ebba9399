//! A private PostgreSQL in a folder, for `lictor dev` and the tests.

use std::{
    env,
    fs::{self, File},
    io::{self, Write},
    net::TcpListener,
    os::unix::{
        fs::{DirBuilderExt, OpenOptionsExt, chown},
        process::CommandExt,
    },
    path::{Path, PathBuf},
    process::{Child, Command, Stdio},
    time::{Duration, Instant},
};

use nix::unistd::{Uid, User};

const START_TIMEOUT: Duration = Duration::from_secs(60);

/// Runs the server until its own standard input closes, which happens however its owner dies.
const SUPERVISOR: &str = r#"
exec 3<&0
"$@" </dev/null & server=$!
{ read -r _ <&3; kill -INT $server; } 2>/dev/null & watcher=$!
wait $server
kill $watcher 2>/dev/null
"#;

/// The folder of PostgreSQL's server programs, if version 15 or later is installed.
pub fn find_postgres() -> Option<PathBuf> {
    if let Some(chosen) = env::var_os("LICTOR_PG_BIN") {
        return major_version(Path::new(&chosen)).map(|_| chosen.into());
    }
    let on_path = Vec::from_iter(env::split_paths(&env::var_os("PATH").unwrap_or_default()));
    let roots = ["/usr/lib/postgresql", "/usr", "/opt/homebrew/opt", "/usr/local/opt"];
    let packaged =
        roots.iter().flat_map(fs::read_dir).flatten().flatten().map(|it| it.path().join("bin"));
    let usable =
        |folder: PathBuf| Some((major_version(&folder).filter(|major| *major >= 15)?, folder));
    let found = on_path.into_iter().find_map(usable).or_else(|| packaged.filter_map(usable).max());
    found.map(|(_, folder)| folder)
}

fn major_version(bin: &Path) -> Option<u32> {
    let output = Command::new(bin.join("initdb")).arg("--version").output().ok()?;
    let text = String::from_utf8(output.stdout).ok()?;
    text.split(|c: char| !c.is_ascii_digit()).find_map(|digits| digits.parse().ok())
}

/// It listens on loopback alone, with a generated password, and stops when dropped.
pub struct LocalPostgres {
    supervisor: Child,
    port: u16,
    password: String,
}

impl LocalPostgres {
    /// Starts the cluster in `folder`, creating it if need be. `settings` are `name=value`.
    pub fn start(bin: &Path, folder: &Path, settings: &[&str]) -> io::Result<Self> {
        let folder = std::path::absolute(folder)?;
        let (data, password_file, log) =
            (folder.join("data"), folder.join("password"), folder.join("log"));
        fs::create_dir_all(folder.parent().unwrap_or(&folder))?;
        fs::DirBuilder::new().recursive(true).mode(0o700).create(&folder)?;
        let owner = server_user()?;
        let command = |program: &Path| {
            let mut command = Command::new(program);
            if let Some(user) = &owner {
                command.uid(user.uid.as_raw()).gid(user.gid.as_raw());
            }
            command.current_dir("/");
            command
        };

        if !data.join("PG_VERSION").exists() {
            let mut file = File::options()
                .write(true)
                .create(true)
                .truncate(true)
                .mode(0o600)
                .open(&password_file)?;
            file.write_all(uuid::Uuid::new_v4().simple().to_string().as_bytes())?;
            for path in [&folder, &password_file] {
                chown(path, owner.as_ref().map(|user| user.uid.as_raw()), None)?;
            }
            let mut initdb = command(&bin.join("initdb"));
            initdb.args([
                "--username=lictor",
                "--auth=scram-sha-256",
                "--encoding=UTF8",
                "--locale=C",
                "--no-sync",
            ]);
            let output = initdb.arg("--pwfile").arg(&password_file).arg(&data).output()?;
            if !output.status.success() {
                return Err(failure(
                    "initdb",
                    &String::from_utf8_lossy(&output.stderr),
                    owner.as_ref(),
                ));
            }
        }

        let port = TcpListener::bind("127.0.0.1:0")?.local_addr()?.port();
        let own =
            [&format!("port={port}"), "listen_addresses=127.0.0.1", "unix_socket_directories="];
        let output = File::create(&log)?;
        let supervisor = command(Path::new("/bin/sh"))
            .args(["-c", SUPERVISOR, "sh"])
            .args([bin.join("postgres").as_os_str(), "-D".as_ref(), data.as_os_str()])
            .args(own.iter().chain(settings).flat_map(|setting| ["-c", setting]))
            .env("LC_ALL", "C")
            // Its own group, so that Ctrl-C stops its owner first.
            .process_group(0)
            .stdin(Stdio::piped())
            .stdout(output.try_clone()?)
            .stderr(output)
            .spawn()?;
        let mut server = Self { supervisor, port, password: fs::read_to_string(password_file)? };

        let deadline = Instant::now() + START_TIMEOUT;
        loop {
            let said = String::from_utf8_lossy(&fs::read(&log)?).into_owned();
            if said.contains("database system is ready to accept") {
                return Ok(server);
            }
            if server.supervisor.try_wait()?.is_some() || Instant::now() > deadline {
                return Err(failure("postgres", &fs::read_to_string(&log)?, owner.as_ref()));
            }
            std::thread::sleep(Duration::from_millis(10));
        }
    }

    pub fn url(&self, database: &str) -> String {
        format!("postgres://lictor:{}@127.0.0.1:{}/{database}", self.password, self.port)
    }
}

impl Drop for LocalPostgres {
    fn drop(&mut self) {
        // Waiting closes the supervisor's input first.
        let _ = self.supervisor.wait();
    }
}

/// PostgreSQL refuses to run as root.
fn server_user() -> io::Result<Option<User>> {
    if !Uid::effective().is_root() {
        return Ok(None);
    }
    let user = ["postgres", "nobody"].iter().find_map(|name| User::from_name(name).ok()?);
    let missing = "PostgreSQL will not run as root, and there is no user postgres or nobody";
    user.map(Some).ok_or_else(|| io::Error::other(missing))
}

fn failure(program: &str, said: &str, user: Option<&User>) -> io::Error {
    let user = user.map(|user| format!(" as user {}", user.name)).unwrap_or_default();
    io::Error::other(format!("{program} failed{user}: {}", said.trim()))
}
