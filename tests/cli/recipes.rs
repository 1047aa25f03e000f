//! The recipes of the usage page, taken from the page itself.

use std::net::TcpListener;
use std::process::{Child, Stdio};
use std::thread;
use std::time::{Duration, Instant};

use crate::common::mixed;
use crate::pipes::PATIENCE;
use crate::sandbox::Sandbox;

/// The block of code on the usage page that holds `words`.
fn recipe(words: &str) -> &'static str {
    let mut blocks = include_str!("../../docs/usage.md")
        .split("```")
        .skip(1)
        .step_by(2);
    let block = blocks.find(|block| block.contains(words)).expect(words);
    block.split_once('\n').unwrap().1
}

#[test]
#[ignore = "needs file"]
fn the_magic_lines_name_our_files() {
    let s = Sandbox::new();
    s.write(".magic", recipe("!:mime"));
    let mut skippable = Vec::new();
    lzw::skippable::write(&mut skippable, b"note").unwrap();
    s.write("skippable", skippable);
    s.ok("lzw a; lzw -9 -o best a; lzw --coding=plain -o plain a; lzw </dev/null >empty; lzw archive create x a");

    let file = |flags: &str| s.exits(0, &format!("HOME=$PWD file -b {flags}")).0;
    for name in ["a.lzw", "best", "plain", "empty", "x", "skippable"] {
        assert!(file(name).starts_with(b"lzw compressed data"), "{name}");
        assert_eq!(file(&format!("--mime-type {name}")), b"application/x-lzw\n");
    }
    assert!(file("plain").ends_with(b"version 1\n"));
    assert!(!file("a").starts_with(b"lzw"));
}

/// An sshd on the loopback address, which admits only a key that was made for it.
struct Server(Child);

impl Server {
    /// Also writes `ssh_config`, under which every host name means this server.
    fn start(s: &Sandbox) -> Self {
        let address = TcpListener::bind("127.0.0.1:0")
            .unwrap()
            .local_addr()
            .unwrap();
        let port = address.port();
        s.ok(&format!(
            r#"for key in host user; do ssh-keygen -q -t ed25519 -N '' -f $key.key; done
            echo "test-server $(cat host.key.pub)" >known_hosts
            printf '%s\n' 'ListenAddress {address}' "HostKey $PWD/host.key" 'PidFile none' \
                "AuthorizedKeysFile $PWD/user.key.pub" 'AuthenticationMethods publickey' 'StrictModes no' \
                'UsePAM no' 'PermitUserRC no' 'DisableForwarding yes' 'MaxStartups 100' \
                "SetEnv \"HOME=$PWD\" \"PATH=$PATH\"" >sshd_config
            printf '%s\n' 'HostName 127.0.0.1' 'Port {port}' 'HostKeyAlias test-server' 'BatchMode yes' \
                "IdentityFile $PWD/user.key" 'IdentitiesOnly yes' 'IdentityAgent none' \
                "UserKnownHostsFile $PWD/known_hosts" 'GlobalKnownHostsFile none' >ssh_config
            # As root, sshd needs the empty folder that its service would have made.
            [ "$(id -u)" != 0 ] || mkdir -p /run/sshd"#
        ));
        let mut command =
            s.command(r#"exec /usr/sbin/sshd -D -f "$PWD/sshd_config" -E "$PWD/sshd.log""#);
        let mut server = Self(command.stdout(Stdio::null()).spawn().unwrap());

        let start = Instant::now();
        while !s.path("sshd.log").exists() || !log(s).contains("Server listening") {
            let is_running = server.0.try_wait().unwrap().is_none();
            assert!(
                is_running && start.elapsed() < PATIENCE,
                "sshd did not start: {}",
                log(s)
            );
            thread::sleep(Duration::from_millis(20));
        }
        server
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        let _ = self.0.kill().and_then(|()| self.0.wait());
    }
}

fn log(s: &Sandbox) -> String {
    String::from_utf8(s.read("sshd.log")).unwrap()
}

#[test]
#[ignore = "needs GNU parallel, ssh and sshd"]
fn gnu_parallel_spreads_the_work_over_ssh() {
    let s = Sandbox::new();
    let _server = Server::start(&s);
    s.write("big", mixed(1, 5_000_000));

    let in_mebibytes = recipe("--sshlogin")
        .replace("256M", "1M")
        .replace("{}G:1G", "{}M:1M");
    let environment = r#"export HOME=$PWD PARALLEL_SSH="ssh -F $PWD/ssh_config""#;
    s.exits(0, &format!("{environment}\n{in_mebibytes}"));

    assert_eq!(s.json("lzw info --json big.lzw")[0]["frames"], 5);
    assert!(s.read("first-10-GiB") == s.read("big"));
    assert!(log(&s).matches("Accepted publickey").count() >= 5 + 10);
}
