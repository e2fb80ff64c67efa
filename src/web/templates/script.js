// @ts-check
// Lets an ordinary form ask for a passkey, a security key or a CAPTCHA. The page says how, in attributes:
//
//   form[data-webauthn]    "create" or "get". The credential is sent as JSON, in the field `credential`.
//     data-options         the options for that call, as JSON, or else
//     data-options-url     where to post the form's fields to get a Challenge or a Refusal
//     data-borrow          the names of fields in other forms that are to go along
//     data-autofill        also offer passkeys in the field whose `autocomplete` ends in "webauthn"
//   [data-needs-webauthn]  shown only if the browser has WebAuthn
//   [data-lacks-webauthn]  hidden in that case
//   [data-captcha]         the vendor whose widget goes here; field_captcha.html has the rest
//
// A WebAuthn form includes webauthn.html, which has the field and the words for what may go wrong.
"use strict";

/**
 * @typedef {object} Challenge
 * @property {string} options As JSON.
 * @property {Record<string, string>} [fields] To be sent with the credential.
 * @property {number} [expires_in] For how many seconds a prompt may still begin with it.
 *
 * @typedef {{ detail?: string, location?: string }} Refusal What to say, or where to go first.
 */

/** @param {string} text */
function fromBase64Url(text) {
  const bytes = atob(text.replaceAll("-", "+").replaceAll("_", "/"));
  return Uint8Array.from(bytes, (byte) => byte.charCodeAt(0));
}

/** @param {ArrayBuffer} buffer */
function toBase64Url(buffer) {
  const text = btoa(String.fromCharCode(...new Uint8Array(buffer)));
  return text.replaceAll("+", "-").replaceAll("/", "_").replaceAll("=", "");
}

/**
 * Safari before 18.4 has no JSON methods for WebAuthn, and some password managers break them.
 * @param {string} json
 */
function decodeOptions(json) {
  const options = JSON.parse(json);
  options.challenge = fromBase64Url(options.challenge);
  const named = [options.user ?? [], options.allowCredentials ?? [], options.excludeCredentials ?? []];
  for (const entity of named.flat()) entity.id = fromBase64Url(entity.id);
  return options;
}

/** @param {PublicKeyCredential} credential */
function encodeCredential({ id, type, rawId, response }) {
  /** @type {Partial<AuthenticatorAttestationResponse & AuthenticatorAssertionResponse>} */
  const parts = response;
  /** @param {ArrayBuffer | null | undefined} buffer */
  const encode = (buffer) => (buffer ? toBase64Url(buffer) : undefined);
  return JSON.stringify({
    id,
    type,
    rawId: encode(rawId),
    response: {
      clientDataJSON: encode(parts.clientDataJSON),
      attestationObject: encode(parts.attestationObject),
      transports: parts.getTransports?.(),
      authenticatorData: encode(parts.authenticatorData),
      signature: encode(parts.signature),
      userHandle: encode(parts.userHandle),
    },
  });
}

/**
 * What both vendors' scripts offer.
 * @typedef {object} CaptchaApi
 * @property {(place: HTMLElement, options: object) => string} render
 * @property {(widget: string) => void} reset
 */

/** Keeps the widget's token in the field `captcha_token`. */
class Captcha {
  /** Set once the widget is there. */
  /** @type {(() => void) | undefined} */
  reset;
  broken = false;
  /** Whether the form is to be sent as soon as there is a token. */
  holding = false;

  /** @param {HTMLElement} place */
  constructor(place) {
    this.place = place;
    this.form = /** @type {HTMLFormElement} */ (place.closest("form"));
    this.field = /** @type {HTMLInputElement} */ (this.form.elements.namedItem("captcha_token"));
    this.status = /** @type {HTMLElement} */ (document.getElementById("captcha-status"));
    this.form.addEventListener("submit", (event) => this.hold(event));
    // hCaptcha adds two copies of its token, which would take up much of a request's size.
    this.form.addEventListener("formdata", ({ formData }) => {
      for (const name of ["h-captcha-response", "g-recaptcha-response"]) formData.delete(name);
    });
    addEventListener("pageshow", (event) => event.persisted && this.renew());

    Object.assign(window, { showCaptcha: () => this.show() });
    const script = document.createElement("script");
    script.src = `${place.dataset.script}?render=explicit&onload=showCaptcha`;
    script.addEventListener("error", () => this.fail());
    document.head.append(script);
  }

  show() {
    const { captcha: vendor = "", siteKey } = this.place.dataset;
    const api = /** @type {CaptchaApi} */ (Reflect.get(window, vendor));
    const { lang } = document.documentElement;
    const widget = api.render(this.place, {
      sitekey: siteKey,
      theme: matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "light",
      // The usual widgets are 300 and 303 pixels wide.
      size: this.place.clientWidth < 303 ? "compact" : "normal",
      ...(vendor === "turnstile" ? { language: lang.toLowerCase(), "response-field": false } : { hl: lang }),
      callback: (/** @type {string} */ token) => this.pass(token),
      "expired-callback": () => (this.field.value = ""),
      "error-callback": () => this.fail(),
    });
    this.reset = () => api.reset(widget);
  }

  /**
   * A refusal would lose the typed password, so the form waits for the token. A second press sends
   * it anyway, since a local account needs none.
   * @param {SubmitEvent} event
   */
  hold(event) {
    this.holding = !this.field.value && !this.broken && !this.holding;
    if (!this.holding) return;
    event.preventDefault();
    this.tell("waiting");
  }

  /** @param {string} token */
  pass(token) {
    this.field.value = token;
    this.broken = false;
    this.status.replaceChildren();
    if (this.holding) this.form.requestSubmit();
  }

  fail() {
    this.broken = true;
    this.tell("unavailable");
  }

  /** For when the token is spent and the page stays. */
  renew() {
    this.field.value = "";
    this.reset?.();
  }

  /** @param {string} message */
  tell(message) {
    this.status.textContent = this.status.dataset[message] ?? "";
  }
}

const captchaPlace = /** @type {HTMLElement | null} */ (document.querySelector("[data-captcha]"));
const captcha = captchaPlace && new Captcha(captchaPlace);

class Refused extends Error {
  /** @param {Refusal} refusal */
  constructor(refusal) {
    super(refusal.detail);
    this.location = refusal.location;
  }
}

class WebAuthnForm {
  /**
   * A challenge serves until it is answered or expires, since Supabase gives out only so many.
   * @type {{ challenge: Challenge, until: number } | undefined}
   */
  held;
  /** @type {{ controller: AbortController, ended: Promise<void> } | undefined} */
  offer;

  /** @param {HTMLFormElement} form */
  constructor(form) {
    this.form = form;
    form.addEventListener("submit", (event) => {
      // The CAPTCHA is holding the form back, and sends it again.
      if (event.defaultPrevented) return;
      event.preventDefault();
      void this.prompt();
    });
    addEventListener("pageshow", (event) => {
      if (event.persisted) form.ariaBusy = null;
    });
    if ("autofill" in form.dataset) void this.startAutofill();
  }

  async prompt() {
    if (this.form.ariaBusy) return;
    this.form.ariaBusy = "true";
    this.tell("");
    try {
      // A browser runs one request at a time.
      this.offer?.controller.abort();
      await this.offer?.ended;
      const challenge = await this.challenge({});
      const request = { publicKey: decodeOptions(challenge.options) };
      const creates = this.form.dataset.webauthn === "create";
      this.send(challenge, await navigator.credentials[creates ? "create" : "get"](request));
    } catch (error) {
      this.explain(error);
      // A form that was sent stays busy, or a second click would make a second passkey.
      this.form.ariaBusy = null;
    }
  }

  async startAutofill() {
    const field = document.querySelector("[autocomplete$=webauthn]");
    if (!field || !(await PublicKeyCredential.isConditionalMediationAvailable?.())) return;
    const offer = () => {
      if (this.offer || this.form.ariaBusy || document.hidden) return;
      const controller = new AbortController();
      const ended = this.autofill(controller.signal).finally(() => (this.offer = undefined));
      this.offer = { controller, ended };
    };
    // An offer ends with its challenge. Only a visitor who is back at the field gets another.
    field.addEventListener("focus", offer);
    field.addEventListener("pointerdown", offer);
    offer();
  }

  /** @param {AbortSignal} signal */
  async autofill(signal) {
    // A timeout would stand still while the computer sleeps.
    const watch = setInterval(() => {
      if (this.held && this.held.until <= Date.now()) this.offer?.controller.abort();
    }, 1000);
    try {
      const challenge = await this.challenge({ autofill: "true" });
      signal.throwIfAborted();
      const publicKey = decodeOptions(challenge.options);
      this.send(challenge, await navigator.credentials.get({ publicKey, signal, mediation: "conditional" }));
    } catch {
      // The visitor has asked for nothing, and the button remains.
    } finally {
      clearInterval(watch);
    }
  }

  /**
   * @param {Record<string, string>} more Fields besides the form's.
   * @returns {Promise<Challenge>}
   */
  async challenge(more) {
    const { options = "", optionsUrl } = this.form.dataset;
    if (!optionsUrl) return { options };
    if (this.held && Date.now() < this.held.until) return this.held.challenge;
    this.held = undefined;
    this.borrow();
    const body = new URLSearchParams(more);
    for (const [name, value] of new FormData(this.form)) body.append(name, String(value));
    const response = await fetch(optionsUrl, { method: "POST", body, headers: { Accept: "application/json" } });
    // A borrowed token was for this call. The form's own is for the form.
    if (body.get("captcha_token") && captcha?.form !== this.form) captcha?.renew();
    const answer = await response.json();
    if (!answer.options) throw new Refused(answer);
    this.held = { challenge: answer, until: Date.now() + 1000 * (answer.expires_in ?? 0) };
    return answer;
  }

  /**
   * @param {Challenge} challenge
   * @param {Credential | null} credential
   */
  send(challenge, credential) {
    if (!credential) throw new DOMException("no credential", "NotAllowedError");
    this.held = undefined;
    this.borrow();
    for (const [name, value] of Object.entries(challenge.fields ?? {})) this.set(name, value);
    this.set("credential", encodeCredential(/** @type {PublicKeyCredential} */ (credential)));
    this.form.submit();
  }

  borrow() {
    const others = [...document.forms].filter((form) => form !== this.form).map((form) => new FormData(form));
    for (const name of this.form.dataset.borrow?.split(" ") ?? []) {
      this.set(name, String(others.find((fields) => fields.has(name))?.get(name) ?? ""));
    }
  }

  /**
   * @param {string} name
   * @param {string} value
   */
  set(name, value) {
    const field = this.form.elements.namedItem(name) ?? this.form.appendChild(document.createElement("input"));
    Object.assign(field, { type: "hidden", name, value });
  }

  /** @param {unknown} error */
  explain(error) {
    if (error instanceof Refused && error.location) return location.assign(error.location);
    const { cancelled, duplicate, failed } = this.status()?.dataset ?? {};
    /** @type {Record<string, string | undefined>} */
    const words = { NotAllowedError: cancelled, AbortError: cancelled, InvalidStateError: duplicate };
    const known = error instanceof Refused ? error.message : error instanceof Error && words[error.name];
    if (!known) console.error(error);
    this.tell(known || failed || "");
  }

  /** @param {string} message */
  tell(message) {
    this.status()?.replaceChildren(...(message ? [message] : []));
  }

  status() {
    return /** @type {HTMLElement | null} */ (this.form.querySelector("[data-cancelled]"));
  }
}

if ("PublicKeyCredential" in window) {
  for (const element of document.querySelectorAll("[data-needs-webauthn], [data-lacks-webauthn]")) {
    element.toggleAttribute("hidden", element.hasAttribute("data-lacks-webauthn"));
  }
  for (const form of document.forms) {
    if ("webauthn" in form.dataset) new WebAuthnForm(form);
  }
}
