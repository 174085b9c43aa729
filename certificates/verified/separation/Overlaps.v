(** The witness against a separation: one log that plants of two regions give (separation/overlap.py). *)

From Svo Require Export ReadSeparation.

(** The two regions, and whether the record says that any other inputs fare no better. That is not checked. *)
Record overlap := { first_region : region; second_region : region; for_any_input : bool }.

Definition is_overlap (j : json) : bool := fields j ["plant"; "box"; "other"; "y"; "witnesses"; "any_input"] [].

(** The samples that have the experiment's inputs and some rows of measurements. *)
Definition overlap_log (C : layout) (X : separator) (ys : list json) : option (list sample) :=
  let offered := given_inputs (its_experiment X) in
  let written a := JText "" (Some (Z.shiftl (mantissa a) (Z.max (exponent a) 0),
                                   Z.to_pos (Z.shiftl (Zpos (denominator a)) (Z.max (- exponent a) 0)))) in
  zip_all (fun '(k, u) y =>
      read_sample C k
        (JObject [("k", JInt (Z.of_nat k)); ("u", JList (map written (at_full_rate (drive_of (head C)) offered u)));
          ("y", y)]))
    (List.combine (seq 0 (length offered)) offered) ys.

(** Whether a witness's parameters stay in b, which is a box that the margin leaves of region r. *)
Definition stays_in_claimed (St : statement) (kept : list number) (r : region) (b : box) (w : witness) : bool :=
  let others := match kept with [] => [] | _ => map range (others_than St r) end in
  match away_from_all kept others [range r] with
  | Some parts => existsb (boxes_equal b) parts && forallb (point_in b) (values w)
  | None => false
  end.

(** Whether a sample has each of so many measurements. *)
Definition lacks_none (sensors : nat) (s : sample) : bool :=
  forallb (fun i => if nth i (measured s) None then true else false) (seq 0 sensors).

(** Checks the record. *)
Definition checked_overlap (C : layout) (X : separator) (j : json) : option overlap :=
  let St := statement_in C in
  let count := S (last_tested (its_claim X)) in
  do r <- find (fun r => is_text j@"plant" (name r)) (regions St);
  do other <- find (fun other => is_text j@"other" (name other)) (others_than St r);
  do log <- (do ys <- read_list Some j@"y"; overlap_log C X ys);
  do (own, theirs) <- match read_list (read_witness C false count) j@"witnesses" with
                      | Some [own; theirs] => Some (own, theirs)
                      | _ => None
                      end;
  do b <- read_list read_interval j@"box";
  do any <- read_flag j@"any_input";
  check stays_in_claimed St (margins (its_claim X)) r b own
        && (length log =? count)%nat && begins_with_inputs (separating_inputs (its_claim X)) log
        && forallb (lacks_none (length (noise St))) log
        && is_witness St r log own && is_witness St other log theirs;
  Some {| first_region := r; second_region := other; for_any_input := any |}.

(** A witness that passes is an admissible trajectory. *)
Lemma witness_is_taken St r log w : is_witness St r log w = true -> exists T, admissible St log r T (pred (length log)).
Proof.
  intros (T & Fits & _)%(witness_sound _ _ _ _ []); rewrite app_nil_r in Fits; now exists T.
Qed.

(** A record that passes shows an overlap. *)
Theorem checked_overlap_sound C X j found : checked_overlap C X j = Some found ->
  overlaps (statement_in C) (admissible (statement_in C)) (its_claim X) (first_region found) (second_region found).
Proof.
  unfold checked_overlap; cbn zeta; destruct (find _ (regions _)) as [r|] eqn:First; [|discriminate].
  destruct (find _ (others_than _ _)) as [other|] eqn:Second; [|discriminate].
  destruct (do ys <- read_list Some _; _) as [log|]; [|discriminate].
  destruct (read_list (read_witness _ _ _) _) as [[|own [|theirs [|]]]|]; try discriminate.
  destruct (read_list read_interval _) as [b|]; [|discriminate]; destruct read_flag as [any|]; [|discriminate].
  destruct (_ && _) eqn:Tests; [intros [= <-]|discriminate]; cbn [first_region second_region].
  apply andb_prop in Tests as [[Tests [T Fits]%(witness_is_taken (statement_in C))]%andb_prop [T' Fits']%(witness_is_taken (statement_in C))].
  apply andb_prop in Tests as [[[_ Length%Nat.eqb_eq]%andb_prop Inputs]%andb_prop Measured].
  apply find_some in First as [Listed _]; rewrite Length in Fits, Fits'.
  apply find_some in Second as [[Other Apart%negb_true_iff%String.eqb_neq]%filter_In _].
  repeat (split; [assumption|]); exists log, T, T'; split; [|split; [|now split]].
  - exact (begins_with_inputs_sound [] _ _ _ Inputs (fun _ _ Sample => Sample)).
  - intros s i Sample Place; rewrite forallb_forall in Measured; specialize (Measured s Sample).
    unfold lacks_none in Measured; rewrite forallb_forall in Measured; specialize (Measured i ltac:(apply in_seq; lia)).
    now destruct (nth i (measured s) None).
Qed.
