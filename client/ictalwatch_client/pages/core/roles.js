// What each role may do. The server decides; the page only keeps from offering what it refuses.

import { session } from "./session.js";

/** @typedef {"display" | "clinician" | "admin"} Role */

const ROLES = ["display", "clinician", "admin"];

/** @returns {{ name: string, role: Role } | null} */
export const currentUser = () => session.user;

/**
 * True while the role is unknown, since the server may be away and come back.
 * @param {Role} role
 */
export function may(role) {
  return ROLES.indexOf(currentUser()?.role ?? "admin") >= ROLES.indexOf(role);
}

/**
 * The style sheet hides the element from lesser roles, whoever signs in later.
 * @template {HTMLElement} T
 * @param {Role} role
 * @param {T} element
 */
export function onlyFor(role, element) {
  element.dataset.needs = role;
  return element;
}

/** @param {HTMLElement} element */
export const forClinicians = (element) => onlyFor("clinician", element);
