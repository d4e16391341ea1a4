"""Labels as real systems write them: the signals that are EEG, and the others."""

words = str.split
TEN_TWENTY = words("Fp1 Fp2 F3 F4 C3 C4 P3 P4 O1 O2 F7 F8 T3 T4 T5 T6 Fz Cz Pz")


def series(name, first, last, form="{}{}"):
    return [form.format(name, number) for number in range(first, last + 1)]


def each(form, names):
    return [form.format(name) for name in (names.split() if isinstance(names, str) else names)]


SHAFTS = [label for name in ("LAH", "RAH", "LOC", "A'") for label in series(name, 1, 8)]
NATUS_EXTRAS = [*series("DC", 1, 16), "TRIG", "OSAT", "PR", "Pleth"]
SYSTEMS = {
    "TUH": (
        each("EEG {}-REF", [*map(str.upper, TEN_TWENTY), "A1", "A2", "T1", "T2"]),
        each("EEG {}-REF", "SP1 SP2 C3P C4P LUC RLC RESP1 EKG1 PG1 X1")
        + each("EEG {}-REF", range(20, 129))
        + ["PHOTIC-REF", "IBI", "BURSTS", "SUPPR"],
    ),
    "Natus": (TEN_TWENTY, [*series("C", 41, 128), *NATUS_EXTRAS]),
    "Natus, newborn": (words("Fp1 Fp2 T3 T4 C3 C4 O1 O2"), series("C", 9, 64) + NATUS_EXTRAS),
    "Natus, two pairs": (words("C3 C4 P3 P4"), series("C", 20, 64) + NATUS_EXTRAS),
    "Natus, depth": (SHAFTS, series("C", 33, 128) + NATUS_EXTRAS),
    "Nihon Kohden": (
        [*each("EEG {}-Ref", [*TEN_TWENTY, "A1", "A2"]), "POL T1", "POL T2"],
        each("POL {}", ["E", "PG1", "PG2", *series("X", 1, 7), "SpO2", "EtCO2", "DC03", "DC04"])
        + each("POL {}", "Pulse CO2Wave $A1 $A2 $TP9 BP1 BN1 Mark1"),
    ),
    "Micromed": (
        each("EEG {}-G2", TEN_TWENTY),
        words("thor+ abdo+ xyz+ PULS+ BEAT+ SpO2+ MKR+ ECG1+ TIBI+ RONQ+ delG1 MyD1")
        + series("el", 1, 8, "{}{}+"),
    ),
    "Cadwell": (each("EEG {}-Cz", [n for n in TEN_TWENTY if n != "Cz"]), ["EEG 1A-1R", "Photic"]),
    "sleep laboratory": (
        words("F3-M2 F4-M1 C3-M2 C4-M1 O1-M2 O2-M1"),
        [
            *words("E1-M2 E2-M1 cchin_l LAT RAT PTAF PLET EMGright DHR cap Sum"),
            "C3 Impedance",
            "F3_Imp",
            "OX stat",
            "H.R.",
            "NEW AIR",
        ],
    ),
    "sleep at home": (["C3-A2", "C4-A1", "EEG(sec)"], ["E1", "E2", "H.R.", "OX stat", "X1"]),
    "BioSemi 128": (
        [label for bank in "ABCD" for label in series(bank, 1, 32)],
        ["Trig1", *series("EX", 1, 8), *series("EXG", 1, 8), "Erg1", "GSR1", "Temp", "Status"],
    ),
    "eego": (TEN_TWENTY, [*series("BIP", 1, 24), "TRIGGER", "SampleCounter"]),
    "LiveAmp": (series("", 1, 32), ["ACC_X", "SampleCounter", "STESync", "DeviceTrigger"]),
    "Emotiv": (
        words("AF3 F7 F3 FC5 T7 P7 O1 O2 P8 T8 FC6 F4 F8 AF4"),
        words("Timestamp Counter Interpolate HardwareMarker CQ_AF3 AF3_CQ POW.AF3.Theta EQ.F7"),
    ),
    "Unicorn": (series("EEG ", 1, 8), ["Gyroscope X", "Battery Level", "Validation Indicator"]),
    "geodesic net": ([*series("E", 1, 128), "Cz"], ["STI 014"]),
    "dense cap": (
        words("Fpz Fz Cz Pz F11 F12 FFC1h FCC3h AFp1 POO9h CB1") + series("F", 1, 8),
        ["AUX1", "IO"],
    ),
    "depth and a few on the scalp": ([*SHAFTS, "Fz", "Cz"], ["ECG", "MKR1+"]),
    "depth and a whole scalp": (SHAFTS + TEN_TWENTY, series("X", 1, 7)),
    "one shaft and a whole scalp": (series("LH", 1, 6) + TEN_TWENTY, series("Spare", 1, 30)),
    "shafts named like scalp rows": (
        [label for name in "TFPXE" for label in series(name, 1, 10)] + series("B", 1, 12),
        ["ECG1"],
    ),
    "grid": (series("G", 1, 64) + series("AST", 1, 4) + ["odd"], ["EKG"]),
    "behind the ear": (["BTEright SD", "CROSStop SD"], ["ECG SD"]),
    "half named": (["C3", "C4", "Ch3", "Ch4"], ["Belt"]),
}
