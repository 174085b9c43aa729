(** JSON values, and the numbers, lists and objects in them. Each reader returns None for a value of another shape. *)

From Svo Require Export Vectors.
Open Scope string_scope.
Open Scope list_scope.

(** A double is m·2^e. A text comes with its value if it has the form "p" or "p/q". [JEnd] is the end of a file. *)
Inductive json :=
| JNull | JBool (b : bool) | JInt (z : Z) | JDouble (m e : Z) | JText (s : string) (ratio : option (Z * positive))
| JList (l : list json) | JObject (pairs : list (string * json)) | JEnd.

(** The first value under a key: in a list of pairs, and in an object. And whether an object has one. *)
Definition lookup {A} (key : string) (pairs : list (string * A)) :=
  option_map snd (find (fun pair => String.eqb (fst pair) key) pairs).
Definition member (j : json) (key : string) := match j with JObject pairs => lookup key pairs | _ => None end.
Definition holds_key (j : json) (key : string) := if member j key then true else false.

(** [j @ key] is a member, or a value that nothing reads. *)
Definition at_key (j : json) (key : string) := match member j key with Some v => v | None => JEnd end.
Infix "@" := at_key (at level 5, left associativity).

(** Reads a member that may be absent, or a value that may be null. *)
Definition or_else {A} (default : A) (read : json -> option A) (j : json) :=
  match j with JEnd => Some default | _ => read j end.
Definition if_present {A} (read : json -> option A) := or_else None (fun j => do v <- read j; Some (Some v)).
Definition nullable {A} (read : json -> option A) (j : json) :=
  match j with JNull => Some None | _ => do v <- read j; Some (Some v) end.

(** Whether a name is in a list, and whether a list has none twice. *)
Definition among (names : list string) (name : string) := existsb (String.eqb name) names.
Fixpoint distinct (names : list string) :=
  match names with [] => true | a :: rest => negb (among rest a) && distinct rest end.

(** The list l, but only if b. *)
Definition when {A} (b : bool) (l : list A) := if b then l else [].

(** An object with the [needed] keys, with no others than the [optional] ones, and with none twice. *)
Definition fields (j : json) (needed optional : list string) :=
  match j with
  | JObject pairs =>
      let keys := map fst pairs in
      forallb (among keys) needed && forallb (among (needed ++ optional)) keys && distinct keys
  | _ => false
  end.

(** 2⁵³. Up to this magnitude, every integer is a double. *)
Definition exact_integers := Z.shiftl 1 53.

(** A double, an integer of at most that magnitude, or a ratio.
    A denominator that is a power of 2 joins the exponent. *)
Definition read_number (j : json) : option number :=
  match j with
  | JDouble m e => Some {| mantissa := m; exponent := e; denominator := 1 |}
  | JInt z => check (Z.abs z <=? exact_integers)%Z; Some (whole z)
  | JText _ (Some (p, q)) =>
      let e := Z.log2 (Zpos q) in
      Some (if (Z.shiftl 1 e =? Zpos q)%Z then {| mantissa := p; exponent := - e; denominator := 1 |}
            else {| mantissa := p; exponent := 0; denominator := q |})
  | _ => None
  end.

(** A natural number: from low to high, of any exact size, and below n. *)
Definition read_between (low high : Z) (j : json) :=
  match j with JInt z => check ((low <=? z) && (z <=? high))%Z; Some (Z.to_nat z) | _ => None end.
Definition read_count := read_between 0 exact_integers.
Definition read_index (n : nat) (j : json) := do i <- read_count j; check (i <? n)%nat; Some i.

(** A Boolean, a text, and whether a value is a certain word. *)
Definition read_flag (j : json) := match j with JBool b => Some b | _ => None end.
Definition read_text (j : json) := match j with JText s _ => Some s | _ => None end.
Definition is_text (j : json) (word : string) := match j with JText s _ => String.eqb s word | _ => false end.

(** A list whose entries can all be read: of any length, and of length n. *)
Definition read_list {A} (read : json -> option A) (j : json) := match j with JList l => map_all read l | _ => None end.
Definition read_exactly {A} (n : nat) (read : json -> option A) (j : json) :=
  do l <- read_list read j; check (length l =? n)%nat; Some l.

(** Numbers in a list, and in a list of rows, of the stated sizes. *)
Definition read_vector (n : nat) := read_exactly n read_number.
Definition read_matrix (height width : nat) := read_exactly height (read_vector width).

(** A pair [low, high], with low <= high. *)
Definition read_interval (j : json) : option (number * number) :=
  match j with
  | JList [low; high] => do low <- read_number low; do high <- read_number high; check leb low high; Some (low, high)
  | _ => None
  end.
