//! Finds the files to pack, and their names in the archive.

use std::fs::FileType;
use std::path::{Component, Path, PathBuf};

use walkdir::{DirEntry, WalkDir};

use crate::archive::member::MemberKind;
use crate::archive::patterns::Excludes;
use crate::archive::shared_warning::SharedWarning;
use crate::files::console::Console;
use crate::files::text::{show, walk_error};
use crate::system::{Links, path_from_bytes, path_to_bytes};

/// A deeper walk keeps the rest of the upper directories in memory, so a low `ulimit -n` will do.
const MOST_OPEN_DIRECTORIES: usize = 3;

/// What the user wants packed.
pub(crate) struct Search<'a> {
    /// Relative to `base`.
    pub paths: Vec<PathBuf>,
    pub base: &'a Path,
    pub excludes: Excludes,
    pub links: Links,
    /// Whether a directory brings all that is in it.
    pub recurses: bool,
}

/// A regular file, directory or symbolic link on the disk. There may be millions, so its path is
/// not kept: [`Search::path_of`] gives that.
pub(super) struct Found {
    /// In the archive.
    pub name: Box<[u8]>,
    pub kind: MemberKind,
    /// Whether the user gave its very path.
    pub is_named: bool,
    /// The number of the path under which it was found.
    root: u32,
}

impl Search<'_> {
    /// All that lies under the paths, in sorted order, with names that can exist side by side.
    pub(super) fn find(&self, console: &Console) -> Vec<Found> {
        let mut found = Vec::new();
        let mut excluded = SharedWarning::default();
        for (root, given) in (0..).zip(&self.paths) {
            if self.is_excluded(given, Path::new("")) {
                excluded.add(|| show(given));
            } else {
                self.walk(root, &mut found, console);
            }
        }
        excluded.warn(console, "named, but left out by --exclude");

        // Part by part, so that a directory's content follows it directly, as tar expects.
        let is_slash = |byte: &u8| *byte == b'/';
        found.sort_unstable_by(|a, b| {
            let by_name = a.name.split(is_slash).cmp(b.name.split(is_slash));
            by_name.then(a.root.cmp(&b.root))
        });
        found.dedup_by(|later, earlier| {
            let is_left_out = self.clashes(later, earlier, console);
            earlier.is_named |= later.is_named && later.name == earlier.name;
            is_left_out
        });
        found
    }

    pub(super) fn path_of(&self, found: &Found) -> PathBuf {
        let given = &self.paths[found.root as usize];
        let mut path = self.base.join(given);
        let parts = found.name.split(|&byte| byte == b'/');
        path.extend(
            parts
                .skip(name_of(given).iter().count())
                .map(path_from_bytes),
        );
        path
    }

    fn walk(&self, root: u32, found: &mut Vec<Found>, console: &Console) {
        let given = &self.paths[root as usize];
        let start = self.base.join(given);
        let prefix = name_of(given);
        let within = |path: &Path| {
            path.strip_prefix(&start)
                .map(Path::to_owned)
                .unwrap_or_default()
        };
        let is_wanted = |path: &Path| !self.is_excluded(given, &within(path));

        let follows = self.links == Links::Followed;
        let walk = WalkDir::new(&start)
            .follow_links(follows)
            .follow_root_links(follows)
            .max_depth(if self.recurses { usize::MAX } else { 0 })
            .max_open(MOST_OPEN_DIRECTORIES);
        for entry in walk
            .into_iter()
            .filter_entry(|entry| is_wanted(entry.path()))
        {
            let entry = match entry {
                Ok(entry) => entry,
                // A link that cannot be followed fails before the filter sees it.
                Err(error) if !error.path().is_none_or(is_wanted) => continue,
                Err(error) => {
                    console.error(walk_error(&error));
                    continue;
                }
            };
            let Some(kind) = kind_of(entry.file_type()) else {
                let message = "left out, since it is a device, FIFO or socket";
                console.warn(&show(entry.path()), message);
                continue;
            };
            self.warn_of_linked_directory(&entry, console);

            let name = join(prefix.iter().chain(&within(entry.path())));
            if !name.is_empty() {
                found.push(Found {
                    name: name.into(),
                    kind,
                    is_named: entry.depth() == 0,
                    root,
                });
            }
        }
    }

    /// As in tar, patterns are held against the path as it was given.
    fn is_excluded(&self, given: &Path, within: &Path) -> bool {
        let path = PathBuf::from_iter(given.components().as_path().iter().chain(within));
        self.excludes.exclude(&path_to_bytes(&path))
    }

    /// Whoever names a link to a directory for a backup is likely to mean the directory.
    fn warn_of_linked_directory(&self, entry: &DirEntry, console: &Console) {
        let is_named_link = entry.depth() == 0 && entry.file_type().is_symlink();
        if is_named_link && self.recurses && entry.path().is_dir() {
            let message = "only this symbolic link is stored, and not the directory that it leads to; end its name with /, or use --dereference";
            console.warn(&show(entry.path()), message);
        }
    }

    /// Whether `later` could not be extracted beside `earlier`. That is an error, unless they are one file.
    fn clashes(&self, later: &Found, earlier: &Found, console: &Console) -> bool {
        let reason = match later.name.strip_prefix(&earlier.name[..]) {
            Some([]) if self.is_one_file(later, earlier) => return true,
            Some([]) => "has the same name in the archive",
            Some([b'/', ..]) if earlier.kind != MemberKind::Directory => {
                "is stored as a file or link"
            }
            _ => return false,
        };
        let later = show(&self.path_of(later));
        let earlier = show(&self.path_of(earlier));
        console.error(format_args!("{later}: left out, since {earlier} {reason}"));
        true
    }

    /// A symbolic link and the file that it leads to are two, unless links are followed.
    fn is_one_file(&self, a: &Found, b: &Found) -> bool {
        let [a, b] = [a, b].map(|found| self.path_of(found));
        let id_of = |path: &Path| self.links.info(path).ok()?.id;
        a == b || id_of(&a).is_some_and(|id| id_of(&b) == Some(id))
    }
}

/// `None` for the types that are not stored.
pub(super) fn kind_of(file_type: FileType) -> Option<MemberKind> {
    if file_type.is_file() {
        Some(MemberKind::File)
    } else if file_type.is_dir() {
        Some(MemberKind::Directory)
    } else {
        file_type.is_symlink().then_some(MemberKind::Symlink)
    }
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
