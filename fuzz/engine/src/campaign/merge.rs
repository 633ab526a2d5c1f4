//! Joins the shards of a campaign into the record that one run of the whole would have left.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use super::folder::Folder;
use super::{CampaignError, Record};
use crate::Finding;

/// The most missing shards that are named one by one.
const MOST_NAMED: usize = 20;

/// The shards of one campaign, each once.
pub struct Shards {
    /// By their numbers.
    shards: BTreeMap<u64, (PathBuf, Record)>,
    gaps: Vec<String>,
}

impl Shards {
    /// Reads the folders. It is an error if one repeats a shard or is from another campaign.
    pub fn read(folders: &[PathBuf]) -> Result<Self, CampaignError> {
        let mut this = Self {
            shards: BTreeMap::new(),
            gaps: Vec::new(),
        };
        let mut records = Vec::new();
        for folder in folders {
            match Record::read(folder) {
                Err(error @ CampaignError::NoCampaign(_)) => this.gaps.push(error.to_string()),
                record => records.push((folder.clone(), record?)),
            }
        }
        // The campaign is the one that most of the folders belong to, so that the stray is named.
        let matching = |record: &Record| {
            records
                .iter()
                .filter(|(_, other)| difference(record, other).is_none())
                .count()
        };
        let model = records
            .iter()
            .rev()
            .map(|(_, record)| record)
            .max_by_key(|it| matching(it));
        let Some(model) = model.cloned() else {
            return Err(CampaignError::Shards(this.gaps));
        };
        let admit = |(folder, record)| this.admit(folder, record, &model).err();
        let flaws: Vec<_> = records.into_iter().filter_map(admit).collect();
        this.note_missing(model.shard.map_or(0, |(_, count)| count));
        match flaws.is_empty() {
            true => Ok(this),
            false => Err(CampaignError::Shards([flaws, this.gaps].concat())),
        }
    }

    fn admit(&mut self, folder: PathBuf, record: Record, model: &Record) -> Result<(), String> {
        let name = folder.display();
        let Some((number, count)) = record.shard else {
            return Err(format!("`{name}` is a merged campaign, not a shard"));
        };
        if let Some(difference) = difference(model, &record) {
            return Err(format!("`{name}` is from another campaign: {difference}"));
        }
        if let Some((earlier, _)) = self.shards.get(&number) {
            let earlier = earlier.display();
            return Err(format!(
                "shard {number}/{count} is repeated, in `{earlier}` and `{name}`"
            ));
        }
        if !record.finished {
            let programs = record.totals.programs;
            self.gaps.push(format!(
                "shard {number}/{count} in `{name}` is unfinished, at {programs} programs"
            ));
        }
        self.shards.insert(number, (folder, record));
        Ok(())
    }

    fn note_missing(&mut self, count: u64) {
        let missing = (1..=count).filter(|number| !self.shards.contains_key(number));
        let named = missing.take(MOST_NAMED);
        self.gaps
            .extend(named.map(|number| format!("shard {number}/{count} is missing")));
        let unnamed = count.saturating_sub((self.shards.len() + MOST_NAMED) as u64);
        if unnamed > 0 {
            self.gaps.push(format!("{unnamed} more shards are missing"));
        }
    }

    /// A line for each shard that is missing or unfinished.
    pub fn gaps(&self) -> &[String] {
        &self.gaps
    }

    /// Writes the merged campaign to `destination`, in place of any earlier merge of it.
    pub fn merge_into(&self, destination: impl AsRef<Path>) -> Result<Record, CampaignError> {
        let (_, first) = self
            .shards
            .values()
            .next()
            .expect("`read` admits some shard");
        let mut merged = Record::new(first.plan.clone(), None);
        merged.count = first.count;
        let (folder, found) = Folder::open(destination.as_ref())?;
        match &found {
            Some(Record { shard: Some(_), .. }) => {
                return Err(folder.occupied("a campaign that is not a merge".to_owned()));
            }
            Some(found) if found.plan != merged.plan => {
                return Err(folder.occupied("the merge of another campaign".to_owned()));
            }
            Some(_) => {}
            // Claims the folder, so that a merge that is killed can be run again.
            None => folder.save(&merged)?,
        }
        for (_, record) in self.shards.values() {
            add(&mut merged, record);
        }
        for (source, finding) in self.findings() {
            folder.add(&finding, &read_files(&finding, source)?)?;
            merged.findings.push(finding);
        }
        for (source, record) in self.shards.values() {
            for failure in &record.unfinished {
                for (name, text) in read_files(failure, source)? {
                    folder.keep_unfinished(&name, &text)?;
                }
                merged.unfinished.push(failure.clone());
            }
        }
        merged.unfinished.sort_by_key(|it| it.first.program);
        merged.finished = self.gaps.is_empty();
        folder.save(&merged)?;
        for failure in found.iter().flat_map(|it| &it.unfinished) {
            if merged
                .unfinished
                .iter()
                .all(|it| it.reduced != failure.reduced)
            {
                folder.remove(failure);
            }
        }
        Ok(merged)
    }

    /// Each finding as the shard with its earliest program has it, but with the count of all.
    fn findings(&self) -> Vec<(&Path, Finding)> {
        let mut all: Vec<_> = (self.shards.values())
            .flat_map(|(folder, record)| record.findings.iter().map(move |it| (folder, it)))
            .collect();
        all.sort_by_key(|(_, finding)| finding.first.program);
        let mut distinct: Vec<(&Path, Finding)> = Vec::new();
        for (folder, finding) in all {
            match distinct
                .iter_mut()
                .find(|(_, known)| known.id == finding.id)
            {
                Some((_, first)) => {
                    first.count += finding.count;
                    first.known.take_if(|_| finding.has_changed);
                }
                None => distinct.push((folder, finding.clone())),
            }
        }
        distinct
    }
}

fn difference(model: &Record, other: &Record) -> Option<String> {
    let shards = |record: &Record| record.shard.map_or(0, |(_, count)| count);
    let count = |record: &Record| {
        record
            .count
            .map_or("unlimited".to_owned(), |it| it.to_string())
    };
    model.plan.difference(&other.plan).or_else(|| {
        if shards(model) != shards(other) {
            Some(format!(
                "it is one of {} shards, not {}",
                shards(other),
                shards(model)
            ))
        } else {
            let differs = model.count != other.count;
            differs.then(|| format!("its count is {}, not {}", count(other), count(model)))
        }
    })
}

fn add(merged: &mut Record, shard: &Record) {
    merged.totals += shard.totals;
    for (backend, &seconds) in &shard.compile_seconds {
        merged.add_compile_time(backend, seconds);
    }
    for (language, backends) in &shard.verdicts {
        for (backend, &tally) in backends {
            merged.tally(language, backend, tally);
        }
    }
    for (backend, operations) in &shard.marks {
        for (operation, types) in operations {
            types
                .iter()
                .for_each(|(ty, &mark)| merged.mark(backend, operation, ty, mark));
        }
    }
    for (processor, programs) in &shard.processors {
        *merged.processors.entry(processor.clone()).or_default() += programs;
    }
    merged.doubts.extend(shard.doubts.clone());
    merged.avoided.extend(shard.avoided.iter().cloned());
    merged.avoided.sort();
    merged.avoided.dedup();
    merged.notes.extend(shard.notes.iter().cloned());
    merged.notes.sort();
    merged.notes.dedup();
    for (operation, ty, programs) in shard.coverage.iter() {
        merged.coverage.add(operation, ty, programs);
    }
}

fn read_files(finding: &Finding, campaign: &Path) -> Result<Vec<(String, Vec<u8>)>, CampaignError> {
    let read = |name: &String| {
        let path = finding.folder(campaign).join(name);
        Ok((
            name.clone(),
            fs::read(&path).map_err(CampaignError::io("read", &path))?,
        ))
    };
    finding.files.iter().map(read).collect()
}
