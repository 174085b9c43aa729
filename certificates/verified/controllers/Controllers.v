(** A controller's proof over a region: its own loop is stable, and has the gain and the peaks that are claimed. *)

From Svo Require Export Storage Cover.

Record loop_proof := { proved_gain : number; proved_peaks : list number; proof_pieces : list piece }.

Section Controller.
  Variables (P : loop_plant) (move : move_relation) (K : controller).
  Let n := plant_order P.

  Definition proves_loop (b : box) (proof : loop_proof) : bool :=
    connects P K && negb (leb (proved_gain proof) zero)
    && (length (proved_peaks proof) =? length (noise_bounds P) + actuators P)%nat
    && divides (map piece_box (proof_pieces proof)) b
    && forallb (proves_piece P K (proved_gain proof) (proved_peaks proof)) (proof_pieces proof).

  (** Each piece's model holds the plant there. The reader sees to that. *)
  Definition has_models (proof : loop_proof) :=
    forall own, In own (proof_pieces proof) -> models P move (piece_box own) (piece_model own).

  (** Parameters that vary could cross from piece to piece, so one piece must serve them all. *)
  Definition is_whole (proof : loop_proof) := (length (proof_pieces proof) =? 1)%nat.

  Record proof_holds (b : box) (proof : loop_proof) : Prop := {
    proof_connects : connects P K = true;
    gain_is_positive : 0 < proved_gain proof;
    has_all_peaks : length (proved_peaks proof) = (length (noise_bounds P) + actuators P)%nat;
    pieces_cover : forall p, within b p -> exists own, In own (proof_pieces proof) /\ within (piece_box own) p;
    pieces_hold : forall own, In own (proof_pieces proof) ->
      piece_holds P K (proved_gain proof) (proved_peaks proof) own }.

  (** The test is right. *)
  Lemma proves_loop_sound b proof : proves_loop b proof = true -> proof_holds b proof.
  Proof.
    intros [[[[Connects Gain]%andb_prop Peaks%Nat.eqb_eq]%andb_prop Cover]%andb_prop Pieces]%andb_prop.
    constructor; [exact Connects| |exact Peaks| |].
    - rewrite <- value_zero; now apply leb_false, negb_true_iff.
    - intros p (part & (own & <- & Listed)%in_map_iff & Within)%(divides_sound _ _ _ Cover); eauto.
    - rewrite forallb_forall in Pieces; intros own Listed; now apply proves_piece_sound, Pieces.
  Qed.

  (** The parameters stay in one piece, if they are constant or there is no other. *)
  Lemma one_piece b proof is_constant p : proof_holds b proof -> is_constant || is_whole proof = true ->
    stays_in b is_constant p -> exists own, In own (proof_pieces proof) /\ forall t, within (piece_box own) (p t).
  Proof.
    intros Holds Reason [Within Constant].
    destruct (pieces_cover _ _ Holds _ (Within 0%nat)) as (own & Listed & First).
    exists own; split; [exact Listed|].
    apply orb_prop in Reason as [Keeps|Whole%Nat.eqb_eq].
    - induction t as [|t IH]; [exact First|].
      apply (within_ext _ (p t)); [|exact IH].
      intro i; symmetry; now apply Constant.
    - intro t; destruct (pieces_cover _ _ Holds _ (Within t)) as (other & Also & Inside).
      destruct (proof_pieces proof) as [|only [|]]; try discriminate Whole.
      destruct Listed as [<-|[]], Also as [<-|[]]; exact Inside.
  Qed.

  Section Piece.
    Variables (gain : number) (peaks : list number) (own : piece) (p : nat -> vector).
    Hypothesis Holds : piece_holds P K gain peaks own.
    Hypothesis Models : models P move (piece_box own) (piece_model own).
    Hypothesis Stays : forall t, within (piece_box own) (p t).

    (** A step of the loop is in the model's hull. *)
    Lemma own_step x c u xi t : own_loop P move K p x c u xi ->
      c (S t) = exact_state P K (x t) (c t) (xi t) /\ u t = exact_input P K (x t) (c t) (xi t) /\
      in_hull n (piece_model own) (exact_drivers P K (x t) (c t) (xi t)) (x (S t)).
    Proof.
      intro Loop; destruct (Loop t) as (State & Input & Moves).
      repeat split; [exact State|exact Input|].
      rewrite Input in Moves; exact (Models _ _ _ _ _ (Stays t) Moves).
    Qed.

    (** With no ξ, sᵀ Q s shrinks by σ in each step. *)
    Lemma piece_is_stable : is_stable P move K p.
    Proof.
      intros x c u Loop; fold n.
      pose proof (shares_in_range _ _ _ _ _ Holds) as Range.
      pose proof (peak_is_definite _ _ _ _ _ Holds) as Definite.
      set (V t := form (peak_storage own) (stack n (x t) (c t)) (stack n (x t) (c t))).
      set (rho := 1 - sum_of (shares own)).
      assert (Decays : forall t, V t <= V 0%nat * rho ^ t).
      { induction t as [|t IH]; cbn [pow]; [lra|].
        apply Rle_trans with (rho * V t + sum_of (shares own) * 0).
        - destruct (own_step _ _ _ _ t Loop) as (State & _ & Hull).
          unfold V; rewrite State; apply (form_in_hull _ _ _ _ _ _ _ Hull); [apply Definite|].
          apply (peak_dissipates _ _ _ _ _ Holds); intro i; unfold zeros; lra.
        - apply (Rmult_le_compat_l rho) in IH; [|unfold rho]; lra. }
      pose proof (two_to_positive (-300)) as Positive; fold definite in Positive.
      exists (V 0%nat / definite), rho; split; [unfold rho; lra|].
      intro t; apply (Rmult_le_reg_l _ _ _ Positive).
      eapply Rle_trans; [apply (above_ball _ _ Definite)|].
      eapply Rle_trans; [apply Decays|right; field; lra].
    Qed.

    (** The dissipation inequality, summed over time. *)
    Lemma piece_has_gain : 0 < gain -> has_gain P move K p gain.
    Proof.
      intro Positive; exists (squared_gain gain); split.
      { unfold squared_gain; rewrite !value_mul, value_sub, value_one.
        pose proof (proj1 share_spec) as Share.
        pose proof (Rmult_lt_0_compat _ _ Positive Positive) as Square; clear - Share Square; nra. }
      intros x c u xi Loop.
      pose proof (never_negative _ _ (gain_is_definite _ _ _ _ _ Holds)) as Sign.
      set (V t := form (gain_storage own) (stack n (x t) (c t)) (stack n (x t) (c t))).
      exists (V 0%nat); split.
      - unfold V; intros -> ->; apply (linear_zero _ _ (form_right _ _)).
        intro i; unfold stack; now destruct (i <? n)%nat.
      - fold (exogenous P); intro T.
        enough (Summed : V T + total T (fun t => cost P K (x t) (u t))
                         <= V 0%nat + squared_gain gain * total T (fun t => energy (exogenous P) (xi t))).
        { assert (Stored : 0 <= V T) by apply Sign; lra. }
        induction T as [|T IH]; cbn [total]; [lra|].
        destruct (own_step _ _ _ _ T Loop) as (State & Input & Hull).
        pose proof (form_in_hull _ _ _ _ _ _ _ Hull Sign (gain_dissipates _ _ _ _ _ Holds _ _ _)) as Step.
        rewrite <- State, <- Input in Step; fold n (V T) (V (S T)) in Step; lra.
    Qed.

    (** With |ξ| <= 1, the excess of ‖s‖ over 1 tends to zero. *)
    Lemma excess_vanishes x c u xi : own_loop P move K p x c u xi -> (forall t i, Rabs (xi t i) <= 1) ->
      exists e, (forall t, 0 <= e t /\ norm_by (peak_storage own) (stack n (x t) (c t)) <= 1 + e t) /\
        forall scale margin, 0 < margin -> in_the_end (fun t => scale * e t <= margin).
    Proof.
      intros Loop Small.
      pose proof (shares_in_range _ _ _ _ _ Holds) as Range.
      set (rate := 1 - sum_of (shares own) / 2); assert (Rate : 0 <= rate < 1) by (unfold rate; lra).
      set (e t := rate ^ t * norm_by (peak_storage own) (stack n (x 0%nat) (c 0%nat))).
      assert (Sign : forall t, 0 <= e t) by (intro; apply Rmult_le_pos; [now apply pow_le|apply sqrt_pos]).
      assert (Next : forall t, e (S t) = rate * e t) by (intro; unfold e; cbn [pow]; ring).
      exists e; split.
      - intro t; split; [apply Sign|]; induction t as [|t IH]; [unfold e; cbn [pow]; lra|].
        destruct (own_step _ _ _ _ t Loop) as (State & _ & Hull).
        rewrite State, Next; apply (norm_in_hull _ _ _ _ _ _ _ Hull); [apply Holds|].
        exact (excess_shrinks _ _ _ _ _ _ _ _ _ Holds (Small t) (Sign t) IH).
      - intros scale margin Margin.
        destruct (settles e rate 0 (Rabs scale) margin Rate (Rabs_pos _) Margin) as (since & Settled).
        { exists 0%nat; intros t _; rewrite Next; lra. }
        exists since; intros t Late%Settled.
        pose proof (Rmult_le_compat_r _ _ _ (Sign t) (Rle_abs scale)); lra.
    Qed.

    (** So the signals end within their peaks. *)
    Lemma piece_has_peaks : has_peaks P move K p peaks.
    Proof.
      intros x c u xi Loop Small j bound margin Peak Margin.
      destruct (excess_vanishes _ _ _ _ Loop Small) as (e & Excess & Vanishes).
      destruct (Vanishes bound margin Margin) as (since & Settled).
      exists since; intros t Late%Settled.
      destruct (own_step _ _ _ _ t Loop) as (_ & -> & _).
      eapply Rle_trans.
      - apply (peaks_hold _ _ _ _ _ Holds _ _ _ (e t)); [apply nth_error_Some; congruence|apply Small|apply Excess..].
      - unfold vector_of; rewrite Peak; lra.
    Qed.
  End Piece.

  (** What a controller's proof shows. *)
  Theorem controller_sound b proof is_constant p : proof_holds b proof -> has_models proof ->
    is_constant || is_whole proof = true -> stays_in b is_constant p ->
    is_stable P move K p /\ has_gain P move K p (proved_gain proof) /\ has_peaks P move K p (proved_peaks proof).
  Proof.
    intros Holds Models Reason Stays.
    destruct (one_piece _ _ _ _ Holds Reason Stays) as (own & Listed & Within).
    pose proof (pieces_hold _ _ Holds _ Listed) as Piece.
    split; [|split].
    - exact (piece_is_stable _ _ _ _ Piece (Models _ Listed) Within).
    - exact (piece_has_gain _ _ _ _ Piece (Models _ Listed) Within (gain_is_positive _ _ Holds)).
    - exact (piece_has_peaks _ _ _ _ Piece (Models _ Listed) Within).
  Qed.
End Controller.
