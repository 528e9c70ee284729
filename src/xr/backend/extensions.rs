//! The OpenXR extensions that are used where a runtime offers them.

use openxr::ExtensionSet;

pub(crate) struct Extension {
    pub(crate) name: &'static str,
    /// What a user goes without if it is missing.
    pub(crate) without_it: &'static str,
    flag: fn(&mut ExtensionSet) -> &mut bool,
}

pub(crate) const EXTENSIONS: [Extension; 6] = [
    Extension {
        name: "XR_KHR_vulkan_enable2",
        without_it: "XR_KHR_vulkan_enable is used",
        flag: |set| &mut set.khr_vulkan_enable2,
    },
    Extension {
        name: "XR_KHR_vulkan_enable",
        without_it: "XR_KHR_vulkan_enable2 is needed",
        flag: |set| &mut set.khr_vulkan_enable,
    },
    Extension {
        name: "XR_KHR_composition_layer_depth",
        without_it: "the runtime corrects late frames without depth",
        flag: |set| &mut set.khr_composition_layer_depth,
    },
    Extension {
        name: "XR_EXT_local_floor",
        without_it: "the floor is guessed unless a play area is set up",
        flag: |set| &mut set.ext_local_floor,
    },
    Extension {
        name: "XR_EXT_hand_tracking",
        without_it: "bare hands are not tracked; use controllers",
        flag: |set| &mut set.ext_hand_tracking,
    },
    Extension {
        name: "XR_FB_passthrough",
        without_it: "--passthrough works only if the headset can blend with the room",
        flag: |set| &mut set.fb_passthrough,
    },
];

/// The extensions to enable. `unwanted` lists names of some to do without, as `OXPLAY_XR_WITHOUT` does.
pub(super) fn choose(offered: &ExtensionSet, unwanted: &str) -> ExtensionSet {
    let mut wanted = ExtensionSet::default();
    for extension in &EXTENSIONS {
        *(extension.flag)(&mut wanted) = !unwanted.split([',', ' ']).any(|name| name == extension.name);
    }

    let mut chosen = wanted.intersection(offered);
    chosen.khr_vulkan_enable &= !chosen.khr_vulkan_enable2;
    chosen
}

pub(super) fn names(set: &ExtensionSet) -> Vec<String> {
    let as_text = |name: &[u8]| String::from_utf8_lossy(name).trim_end_matches('\0').to_owned();
    let mut names: Vec<String> = set.names().into_iter().map(as_text).collect();
    names.sort();
    names
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_name_has_its_own_flag() {
        for extension in &EXTENSIONS {
            let mut set = ExtensionSet::default();
            *(extension.flag)(&mut set) = true;
            assert_eq!(names(&set), [extension.name]);
        }
    }

    #[test]
    fn only_one_way_to_start_vulkan_is_enabled() {
        let mut offered = ExtensionSet::default();
        offered.khr_vulkan_enable = true;
        offered.khr_vulkan_enable2 = true;
        offered.khr_opengl_enable = true;
        assert_eq!(names(&choose(&offered, "")), ["XR_KHR_vulkan_enable2"]);
        assert_eq!(names(&choose(&offered, "XR_FB_passthrough,XR_KHR_vulkan_enable2")), ["XR_KHR_vulkan_enable"]);
    }
}
