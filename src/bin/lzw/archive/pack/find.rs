//! Finds the files to pack, and their names in the archive.

use std::collections::BTreeSet;
use std::path::{Component, Path, PathBuf};

use anyhow::{Result, ensure};
use walkdir::WalkDir;

use super::settings::Packing;
use crate::archive::member::{MemberKind, parts, without_last_slashes};
use crate::files::budget::{Budget, Limit};
use crate::files::failure::with_likely_slip;
use crate::files::identity::real_path;
use crate::files::text::{show, walk_error};
use crate::system::{FileInfo, Links, Special, parent_of, path_from_bytes, path_to_bytes};

/// A deeper walk keeps the rest of the upper directories in memory, so a low `ulimit -n` will do.
const MOST_OPEN_DIRECTORIES: usize = 3;

/// A file on the disk. There may be millions, so its path is not kept: [`Packing::path_of`] gives that.
pub(super) struct Found {
    /// In the archive. It is empty for the directory that holds all the others.
    pub name: Box<[u8]>,
    pub kind: MemberKind,
    /// Whether the user gave its very path.
    pub is_named: bool,
    /// The number of the root under which it was found.
    root: u32,
}

impl Packing<'_> {
    /// All that lies under the roots, in sorted order, with names that can exist side by side.
    pub(super) fn find(&self) -> Result<Vec<Found>> {
        let memory = Budget::new(Limit::Names(self.name_memory));
        let mut found = Vec::new();
        let mut has_warned = false;
        for (number, root) in self.roots.iter().enumerate() {
            if !self.is_excluded(&root.given, Path::new("")) {
                self.walk(number.try_into()?, &mut found, &memory)?;
            } else if !std::mem::replace(&mut has_warned, true) {
                let message = "this and any other named path that --exclude matches is left out";
                self.console.warn(&show(&root.given), message);
            }
        }
        self.refuse_bare_links(&found)?;

        // Part by part, so that a directory's content follows it directly, as tar expects.
        let is_slash = |byte: &u8| *byte == b'/';
        found.sort_unstable_by(|a, b| {
            let by_name = a.name.split(is_slash).cmp(b.name.split(is_slash));
            by_name.then(a.root.cmp(&b.root))
        });
        found.dedup_by(|later, earlier| {
            let is_left_out = self.clashes(later, earlier);
            if is_left_out && self.is_more_private(later, earlier) {
                std::mem::swap(later, earlier);
            }
            earlier.is_named |= later.is_named && later.name == earlier.name;
            is_left_out
        });
        Ok(found)
    }

    pub(super) fn path_of(&self, found: &Found) -> PathBuf {
        let root = &self.roots[found.root as usize];
        let mut path = root.path();
        let given_parts = name_of(&root.given).iter().count();
        path.extend(parts(&found.name).skip(given_parts).map(path_from_bytes));
        path
    }

    fn walk(&self, number: u32, found: &mut Vec<Found>, memory: &Budget) -> Result<()> {
        let root = &self.roots[number as usize];
        let start = root.path();
        let prefix = name_of(&root.given);
        let is_wanted = |path: &Path| !self.is_excluded(&root.given, within(path, &start));

        let follows = self.links == Links::Followed;
        let mut walk = WalkDir::new(&start)
            .follow_links(follows)
            .follow_root_links(follows)
            .max_depth(if root.recurses { usize::MAX } else { 0 })
            .max_open(MOST_OPEN_DIRECTORIES)
            .into_iter()
            .filter_entry(|entry| is_wanted(entry.path()));
        while let Some(entry) = walk.next() {
            let entry = match entry {
                Ok(entry) => entry,
                // A link that cannot be followed fails before the filter sees it.
                Err(error) if !error.path().is_none_or(is_wanted) => continue,
                Err(error) if error.depth() == 0 && error.io_error().is_some() => {
                    let error = error.into_io_error().expect("it has one");
                    let error = with_likely_slip(&root.given, error);
                    self.console.fail(&show(&start), error);
                    continue;
                }
                Err(error) => {
                    self.console.error(walk_error(&error));
                    continue;
                }
            };
            let kind = match entry.file_type() {
                kind if kind.is_file() => Ok(Some(MemberKind::File)),
                kind if kind.is_dir() => Ok(Some(MemberKind::Directory)),
                _ => self.links.info(entry.path()).map(|info| kind_of(&info)),
            };
            let kind = match kind {
                Ok(Some(kind)) => kind,
                Ok(None) => {
                    let message = "left out, since it is a socket";
                    self.console.warn(&show(entry.path()), message);
                    continue;
                }
                Err(error) => {
                    self.console.fail(&show(entry.path()), error);
                    continue;
                }
            };
            if kind == MemberKind::Directory && self.stops_at(entry.path(), &start) {
                walk.skip_current_dir();
            }

            let name = join(prefix.iter().chain(within(entry.path(), &start)));
            memory.spend_on_name(name.len())?;
            found.try_reserve(1)?;
            found.push(Found {
                name: name.into(),
                kind,
                is_named: entry.depth() == 0,
                root: number,
            });
        }
        Ok(())
    }

    /// Whoever names a link to a directory for a backup means the directory, unless other paths bring
    /// the link or that directory's files, as in the output of `find`.
    fn refuse_bare_links(&self, found: &[Found]) -> Result<()> {
        let mut others: Option<BTreeSet<PathBuf>> = None;
        let named = found.iter().filter(|found| found.is_named);
        for link in named
            .clone()
            .filter(|found| found.kind == MemberKind::Symlink)
        {
            let path = self.path_of(link);
            if !self.roots[link.root as usize].recurses || !path.is_dir() {
                continue;
            }
            let others = others.get_or_insert_with(|| {
                let others = named
                    .clone()
                    .filter(|found| found.kind != MemberKind::Symlink);
                others
                    .map(|other| real_path(&self.path_of(other)))
                    .collect()
            });
            let target = real_path(&path);
            let is_packed = |path: &Path| path.ancestors().any(|step| others.contains(step));
            let first_inside = others.range(target.clone()..).next();
            ensure!(
                is_packed(&target)
                    || is_packed(&real_path(parent_of(&path)))
                    || first_inside.is_some_and(|other| other.starts_with(&target)),
                "{} is a symbolic link to a directory; for the directory, end its name with / or use --dereference, and for the link alone, use --no-recursion",
                show(&path)
            );
        }
        Ok(())
    }

    /// As in tar, patterns are held against the path as it was given, and without the directory of `-C`.
    fn is_excluded(&self, given: &Path, within: &Path) -> bool {
        let given = path_to_bytes(given);
        let mut path = without_last_slashes(&given).to_vec();
        if !within.as_os_str().is_empty() && path != b"/" {
            path.push(b'/');
        }
        path.extend_from_slice(&path_to_bytes(within));
        self.excludes.exclude_path(&path)
    }

    /// With the walk's own option for this, excluding a mount point would skip the rest of its parent.
    fn stops_at(&self, directory: &Path, root: &Path) -> bool {
        let device = |path: &Path| FileInfo::at(path).ok()?.device();
        self.one_file_system
            && device(directory)
                .zip(device(root))
                .is_some_and(|(a, b)| a != b)
    }

    /// Whether `later` could not be extracted beside `earlier`. That is an error, unless they are one
    /// file, or directories, which merge.
    fn clashes(&self, later: &Found, earlier: &Found) -> bool {
        let is_directory = |found: &Found| found.kind == MemberKind::Directory;
        let reason = match later.name.strip_prefix(&earlier.name[..]) {
            Some([]) if is_directory(later) && is_directory(earlier) => return true,
            Some([]) if self.is_one_file(later, earlier) => return true,
            Some([]) => "has the same name in the archive",
            Some([b'/', ..]) if !is_directory(earlier) => "is stored as a file or link",
            _ => return false,
        };
        let later = show(&self.path_of(later));
        let earlier = show(&self.path_of(earlier));
        let message = format!("left out, since {earlier} {reason}");
        self.console.fail(&later, message);
        true
    }

    /// Of two directories that merge, the one that admits fewer people is stored.
    fn is_more_private(&self, a: &Found, b: &Found) -> bool {
        let rights = |found: &Found| {
            let info = FileInfo::at(&self.path_of(found)).ok()?;
            Some((info.mode & 0o077).count_ones())
        };
        [a.kind, b.kind] == [MemberKind::Directory; 2]
            && rights(a).zip(rights(b)).is_some_and(|(a, b)| a < b)
    }

    /// A symbolic link and the file that it leads to are two, unless links are followed.
    fn is_one_file(&self, a: &Found, b: &Found) -> bool {
        let [a, b] = [a, b].map(|found| self.path_of(found));
        let id_of = |path: &Path| self.links.info(path).ok()?.id;
        a == b || id_of(&a).is_some_and(|id| id_of(&b) == Some(id))
    }
}

/// `None` for a socket, which is of no use without its program.
pub(super) fn kind_of(info: &FileInfo) -> Option<MemberKind> {
    Some(match info.special {
        Some(Special::Socket) => return None,
        Some(Special::Fifo) => MemberKind::Fifo,
        Some(Special::CharacterDevice { .. }) => MemberKind::CharacterDevice,
        Some(Special::BlockDevice { .. }) => MemberKind::BlockDevice,
        None if info.is_dir() => MemberKind::Directory,
        None if info.is_symlink() => MemberKind::Symlink,
        None => MemberKind::File,
    })
}

/// What `path` adds to the `start` of its walk.
fn within<'a>(path: &'a Path, start: &Path) -> &'a Path {
    path.strip_prefix(start).unwrap_or(Path::new(""))
}

/// As in tar, a name never starts at the root or climbs: it is what follows the last `..`.
fn name_of(given: &Path) -> PathBuf {
    let mut name = PathBuf::new();
    for component in given.components() {
        match component {
            Component::Normal(part) => name.push(part),
            Component::CurDir => {}
            _ => name.clear(),
        }
    }
    name
}

fn join<'a>(parts: impl Iterator<Item = &'a std::ffi::OsStr>) -> Vec<u8> {
    let parts: Vec<&[u8]> = parts.map(|part| part.as_encoded_bytes()).collect();
    parts.join(&b'/')
}
