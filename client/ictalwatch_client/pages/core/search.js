// Finds a name however it was typed: any case or order, and with or without accents.
// It is for what a page has loaded. The server searches the stays alike, in `ward/search.py`.

/** Letters that are not a plain one with an accent. @type {Record<string, string>} */
const LETTERS = { ß: "ss", æ: "ae", œ: "oe", ø: "o", ł: "l", đ: "d", ð: "d", þ: "th", ı: "i" };
/** How these are written where there are no accents. @type {Record<string, string>} */
const SPELT_OUT = { ä: "ae", ö: "oe", ü: "ue", ø: "oe", å: "aa" };

/** @param {string} text */
function plain(text) {
  return text
    .normalize("NFKD")
    .toLowerCase()
    .replaceAll("ς", "σ")
    .replace(/[\p{M}\p{Cf}'’`]/gu, "")
    .replace(/./gu, (letter) => LETTERS[letter] ?? letter);
}

/** @param {string} text */
function speltOut(text) {
  const lower = text.normalize("NFC").toLowerCase();
  return plain(lower.replace(/./gu, (letter) => SPELT_OUT[letter] ?? letter));
}

/**
 * Gives a test of whether every word of `query` occurs in one of some texts.
 * @param {string} query
 * @returns {(texts: string[]) => boolean}
 */
export function matcher(query) {
  const words = plain(query).match(/[\p{L}\p{N}]+/gu) ?? [];
  return (texts) => {
    if (!words.length) return true;
    const forms = texts.flatMap((text) => [plain(text), speltOut(text)]);
    const joined = forms.map((form) => form.replace(/[^\p{L}\p{N}]/gu, ""));
    return words.every((word) => joined.some((form) => form.includes(word)));
  };
}
